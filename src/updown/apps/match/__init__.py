"""Pattern matching: the format, the planner, the UDWeave program and the independent check."""
