"""4-cycle count: the UDWeave program, its host driver and its independent check."""
