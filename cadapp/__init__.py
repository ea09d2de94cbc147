"""Tune control loops and analogue circuits to specs that hold everywhere."""
