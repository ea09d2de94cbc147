"""Where the window keeps what it remembers. CADAPP_HOME moves all of it."""

import os
from pathlib import Path

from PySide6.QtCore import QSettings, QStandardPaths

MAX_RECENT = 8


def home() -> Path:
    usual = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericConfigLocation)
    return Path(os.environ.get("CADAPP_HOME") or Path(usual) / "cadapp")


def settings() -> QSettings:
    return QSettings(str(home() / "window.ini"), QSettings.Format.IniFormat)


def recent_files() -> list[Path]:
    stored = settings().value("recent")
    names = stored if isinstance(stored, list) else [stored]  # A list of one is read back as its entry.
    return [Path(name) for name in names if name and isinstance(name, str)]


def remember_file(path: Path) -> None:
    paths = [path, *(each for each in recent_files() if each != path)]
    settings().setValue("recent", [str(each) for each in paths[:MAX_RECENT]])
