"""The method `levels`, which sums a hub's edges in one job for each level of blocks."""
