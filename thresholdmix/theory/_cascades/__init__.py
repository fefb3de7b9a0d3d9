"""Irreversible cascades on graphs that are like trees."""
