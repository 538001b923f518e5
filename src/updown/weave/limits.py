"""How much input the compiler takes. Each limit keeps a runaway program from running for long."""

INCLUDE_DEPTH = 64
INCLUDES = 10_000
# Tokens read from files, tokens made by macros, and tokens after inheritance and inlining: each.
TOKENS = 1_000_000
TOKEN_LENGTH = 1 << 16
# Blocks, parentheses, macro arguments, and the operators of one chain such as a + b + c.
NESTING = 500
CALL_DEPTH = 64
BASES = 64
FIELDS = 256
RECORD_BITS = 32
LIVE_VALUES = 256
# Of a value inside a constant expression; the result must fit 64 bits.
CONSTANT_BITS = 1024
# Instructions of the program, once the code after each `await` has been copied: 1 MiB of them.
RESUMED_INSTRUCTIONS = 1 << 18
ERRORS = 20
