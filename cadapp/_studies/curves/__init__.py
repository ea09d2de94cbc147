"""The standard plots as plain arrays, for the window and the reports to draw."""
