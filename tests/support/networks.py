"""Runs on small networks."""

from thresholdmix import lattice

WATTS = {"irreversible": True, "updating": "synchronous"}


def end(model, y0, until=20):
    return lattice.history(model, y0=y0, times=[until], rng=1).states[-1].astype(int).tolist()
