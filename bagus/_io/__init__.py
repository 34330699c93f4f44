"""Reading files: `tables` turns bytes into cells, and `arrivals` cells into a history."""
