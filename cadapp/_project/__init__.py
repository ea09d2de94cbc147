"""The immutable project, its TOML form, and its transcription into a problem."""
