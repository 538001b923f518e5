"""What is recorded of a run: statistics, profiles, traces and energy."""
