"""Compiled building blocks that the sampling levels share."""
