"""Lifetimes that are too long to wait for, by forward flux sampling."""
