"""Writing a design in the forms that other tools and people read."""

from cadapp._exports.formats import FORMATS, Exported, Format, export, formats_for

__all__ = ["FORMATS", "Exported", "Format", "export", "formats_for"]
