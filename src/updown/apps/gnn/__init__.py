"""The graph neural network: the UDWeave program, its host driver and its independent check."""
