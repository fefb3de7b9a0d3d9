"""Small sweeps."""

import thresholdmix as tm
from support.models import PAPER

MODEL = tm.Model(PAPER, tm.Lattice(20), mixing=1)
OVER = {"mixing": [0.5, 2], "y0": [0.66, 0.7, 0.74]}


def chances(**options):
    return tm.sweep(tm.lattice.upper_probability, MODEL, OVER, **{"runs": 1000, "rng": 1} | options)
