"""Ready designs."""
