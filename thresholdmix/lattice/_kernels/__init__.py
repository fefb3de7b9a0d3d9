"""Compiled loops of the lattice level. They take only arrays and scalars."""
