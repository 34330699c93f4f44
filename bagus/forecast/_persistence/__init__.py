"""The saved format: the user's inputs, and the fitted state as a cache."""
