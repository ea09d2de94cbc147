"""The window: the only part of cadapp that uses Qt."""
