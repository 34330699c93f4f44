"""A series from its values to its forecast distribution, and the notes on both."""
