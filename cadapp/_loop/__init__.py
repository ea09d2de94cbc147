"""Feedback loops: responses, stability and margins."""
