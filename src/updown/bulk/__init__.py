"""Work on arrays too large to hold: in pieces, on all cores and ranks, through mapped files."""
