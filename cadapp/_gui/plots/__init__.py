"""The plots in the middle of the window."""
