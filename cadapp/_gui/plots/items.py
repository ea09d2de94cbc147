from cadapp._gui.plots.painting import ink

__all__ = ["ink"]
