"""Genome assembly: the UDWeave program, its host driver and its independent check."""
