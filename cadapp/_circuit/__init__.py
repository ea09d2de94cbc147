"""Netlists and their small-signal analysis."""
