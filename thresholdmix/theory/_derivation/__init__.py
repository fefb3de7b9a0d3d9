"""`derive`: formulas gathered by topic, short for reading and written out for computing."""
