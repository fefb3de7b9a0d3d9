"""Formulas, in SymPy."""
