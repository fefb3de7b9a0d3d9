"""The square lattice, event by event."""
