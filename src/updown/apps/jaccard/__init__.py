"""Jaccard coefficients: the UDWeave program, its host driver and its independent check."""
