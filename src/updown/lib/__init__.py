"""Libraries in UDWeave, their host-side helpers, and building programs against them."""
