"""The solver for large sparse graphs, which stores nothing p x p."""
