"""The infinite population at a finite mixing rate."""
