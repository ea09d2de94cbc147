"""Limits on a netlist's size. They lie well above real use, and make a refusal quick."""

MAX_CHARACTERS = 8 * 2**20  # Included files counted.
MAX_CARD_CHARACTERS = 100_000  # One line with its continuations.
MAX_LINES = 200_000  # In one file.
MAX_DEFINITIONS = 5_000  # The .params of the netlist itself, or of one subcircuit.
MAX_OPERANDS = 1_000  # The different names and calls in one formula.
MAX_INCLUDES = 200
MAX_DEPTH = 30  # Of subcircuits, included files, function calls and parameters defined by others.
MAX_ELEMENTS = 10_000  # Once subcircuits are expanded, their instances counted.
MAX_REACTIVE = 2_500
MAX_LAPLACE_ORDER = 30
MAX_FUNCTION_CALLS = 20_000
MAX_OPERATIONS = 1_000_000  # To solve the equations at one frequency.
