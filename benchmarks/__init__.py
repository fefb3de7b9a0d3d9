"""Measurements of speed and memory. Run them with `make benchmark`, on an idle machine."""
