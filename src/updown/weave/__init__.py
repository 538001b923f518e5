"""The UDWeave compiler."""

from updown.weave.driver import Compiled, compile_sources

__all__ = ["Compiled", "compile_sources"]
