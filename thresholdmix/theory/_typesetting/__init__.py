"""Formulas and sentences as text, LaTeX and Markdown, in the order in which people write them."""
