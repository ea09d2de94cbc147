"""Telling the kinds of data file apart."""

from enum import Enum
from pathlib import Path

import numpy as np

from cadapp._errors import InputError
from cadapp._imports.clock import time_columns
from cadapp._imports.columns import is_response, named_headings
from cadapp._imports.questions import reading
from cadapp._imports.settings import is_saved_model
from cadapp._imports.tables import Table, read_lines, read_tables
from cadapp._imports.touchstone import is_touchstone


class DataKind(Enum):
    MODEL = "saved model"
    RESPONSE = "frequency response"
    STEP = "step test"


def kind_of(path: Path) -> DataKind:
    """Its likeliest kind. Either reader still asks about whatever the file leaves open."""
    if is_saved_model(path):
        return DataKind.MODEL
    if is_touchstone(path, read_lines(path)):
        return DataKind.RESPONSE
    with reading(path):
        return DataKind.RESPONSE if _is_sweep(read_tables(path)[0]) else DataKind.STEP


def _is_sweep(table: Table) -> bool:
    if is_response(table):
        return True
    if any(time_columns(table)) or not table.numeric:
        return False
    if any(heading.role in ("frequency", "phase") for heading in named_headings(table)):
        return True
    try:
        first = table.numbers(table.numeric[0], None).values
    except InputError:
        return not any(table.names)
    steps = np.abs(np.diff(first))
    return bool(
        first.min() > 0 and len(steps) > 1 and np.quantile(steps, 0.8) > 3 * np.quantile(steps, 0.2) > 0
    )
