"""Closed equations for an infinite population at a finite mixing rate."""
