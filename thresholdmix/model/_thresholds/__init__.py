"""Distributions of thresholds."""
