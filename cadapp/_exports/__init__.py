"""A tuned design as files for other tools, one module per format."""
