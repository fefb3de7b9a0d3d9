"""The cross-checks, by subject. Each function yields `Measure`s."""
