"""The finite, well-mixed population: the master equation and its approximations."""
