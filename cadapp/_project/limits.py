"""Limits on a project's size. They lie well above real use, and make a refusal quick."""

FORMAT = 1  # The newest version of the file format that can be read.
MAX_PROJECT_BYTES = 16 * 2**20
MAX_ORDER = 1000  # States, polynomial degree, and the length of any list of values.
MAX_INDEX_DIMENSIONS = 32
MAX_PARAMETERS = 1000
MAX_CHANNELS = 100  # A plant's or a block's inputs, and its outputs.
MAX_MEASURED_MATRIX = 300  # The rows of a matrix in a measure.
MAX_TABLES = {"compensator": 200, "spec": 10_000, "design": 10_000}
MAX_NESTING = 20  # Of tables and lists.
