"""The plots in the middle of the window."""

import os

# Left to itself, pyqtgraph prefers PyQt6 where that is installed.
os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"
