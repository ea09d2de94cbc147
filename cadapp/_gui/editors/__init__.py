"""Editors for each part of a project."""
