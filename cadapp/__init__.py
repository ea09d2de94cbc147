"""Tune control loops and analogue circuits to specs that hold everywhere."""

__version__ = "0.1.0"
