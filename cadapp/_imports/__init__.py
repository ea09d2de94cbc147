"""Readers for users' data files, and models fitted to them."""
