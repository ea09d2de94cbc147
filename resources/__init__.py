"""Icons and export templates."""
