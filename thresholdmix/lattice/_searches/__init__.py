"""Searches for the start, mixing rate or intervention at which something happens."""
