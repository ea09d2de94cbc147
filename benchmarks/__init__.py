"""Speed and trust, measured. Run with `python3 dev.py bench`."""
