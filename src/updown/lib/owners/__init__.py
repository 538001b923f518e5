"""EdgeMap in which each vertex has an owner. `updown.lib.edgemap` is its interface."""
