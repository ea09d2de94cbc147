"""Limits on a netlist's size. They lie well above real use, and make a refusal quick."""

MAX_CHARACTERS = 8 * 2**20  # Included files counted.
MAX_CARD_CHARACTERS = 100_000  # One line with its continuations.
MAX_INCLUDES = 200
MAX_DEPTH = 30  # Of subcircuits, included files, function calls and parameters defined by others.
MAX_ELEMENTS = 10_000  # Once subcircuits are expanded, their instances counted.
MAX_REACTIVE = 2_500
MAX_LAPLACE_ORDER = 30
MAX_FUNCTION_CALLS = 20_000
MAX_OPERATIONS = 1_000_000  # To solve the equations at one frequency.
