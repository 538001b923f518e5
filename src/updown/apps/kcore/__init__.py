"""The k-core decomposition."""
