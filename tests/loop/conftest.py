import pytest

from cadapp._expressions import parse
from cadapp._loop.blocks import transfer_block
from cadapp._loop.loop import Loop
from cadapp._loop.transfers import ExpressionTransfer

NAMES = ("s", "z", "kp", "ki", "kd", "tf", "a", "b", "k", "theta")


def _entries(text):
    if isinstance(text, str):
        return parse(text, NAMES)
    return tuple(tuple(parse(entry, NAMES) for entry in row) for row in text)


def _make_loop(plant, *blocks, delay=None, sample_time=None, limits=None):
    if isinstance(plant, str | list):
        plant = ExpressionTransfer(_entries(plant), "z" if sample_time else "s", sample_time)
    blocks = [
        transfer_block(_entries(block), sample_time=sample_time) if isinstance(block, str | list) else block
        for block in blocks
    ]
    return Loop(plant, blocks, delay=delay and _entries(delay), sample_time=sample_time, limits=limits)


@pytest.fixture
def make_loop():
    """A loop from texts, rows of texts, or ready transfers and blocks."""
    return _make_loop


@pytest.fixture
def node():
    return _entries
