"""Finding the series in a table, by the same rules whether it came from a file or from memory."""
