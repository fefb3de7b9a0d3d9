"""The periodic lattice without its idle updates."""
