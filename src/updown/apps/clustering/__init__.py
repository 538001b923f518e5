"""Local clustering coefficients."""
