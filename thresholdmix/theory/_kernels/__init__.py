"""Compiled loops of the theory. They take only arrays and scalars."""
