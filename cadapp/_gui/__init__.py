"""The window: the only part of cadapp that uses Qt."""

import os

# pyqtgraph would otherwise prefer PyQt6, where that is installed too.
os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"
