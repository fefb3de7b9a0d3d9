"""Allowing for runs that share their events, in tests that are made for independent runs.

The design effect is the variance of a mean over such runs, against that over independent ones. A
gap of z standard errors then counts as z / sqrt(design effect).
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr, ndtri

from ..ensemble import Estimate, Trajectory


def design_effect(path: Trajectory, when: int | slice) -> float:
    """At one of the path's points, or on average over some."""
    sd = np.atleast_1d(path.sd[when])
    stderr = np.atleast_1d(path.stderr[when])
    varies = sd > 1e-12
    effects = np.divide(path.runs * stderr**2, sd**2, out=np.ones_like(sd), where=varies)
    return max(float(effects.mean()), 1.0)


def design_effect_of_chance(chance: Estimate) -> float:
    variance = chance.estimate * (1 - chance.estimate)
    if not (chance.runs and variance):
        return 1.0
    return max((chance.runs - 1) * chance.stderr**2 / variance, 1.0)


def stretched(chance: float, factor: float) -> float:
    """The two-sided chance of a normal deviate whose square is `factor` times as large."""
    return float(2 * ndtr(ndtri(chance / 2) * math.sqrt(factor)))
