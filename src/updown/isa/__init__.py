"""The instruction set: its table, programs, and the assembler."""
