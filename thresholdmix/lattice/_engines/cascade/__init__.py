"""Irreversible cascades without mixing, run to their end."""
