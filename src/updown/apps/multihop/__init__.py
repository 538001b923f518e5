"""Multihop reasoning: the UDWeave program, its host driver and its independent check."""
