"""Passes that make an event's code shorter. Each changes the code in place."""
