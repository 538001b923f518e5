"""A simulated machine: its settings, the host's access to it, and what it reports."""
