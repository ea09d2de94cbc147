"""Limits on a project's size. They lie well above real use, and make a refusal quick."""

MAX_PROJECT_BYTES = 16 * 2**20
MAX_ORDER = 1000  # States, polynomial degree, and the length of any list of values.
MAX_INDEX_DIMENSIONS = 32
MAX_PARAMETERS = 1000
MAX_NESTING = 20  # Of tables and lists.
