"""Simple forecasters of a plain sequence, and their weights by what has lately worked."""
