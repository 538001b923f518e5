"""Translates a program's events to native functions, through LLVM."""
