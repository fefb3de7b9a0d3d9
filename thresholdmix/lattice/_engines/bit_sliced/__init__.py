"""The periodic lattice, many runs at once."""
