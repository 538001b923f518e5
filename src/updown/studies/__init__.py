"""Reports, traces, sweeps and the papers' experiments."""
