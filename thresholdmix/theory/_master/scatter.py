"""How the start of a large population scatters from run to run.

The sources are the sample of thresholds, the initial states, and the lots by which an intervention
picks its converts. Each is split into independent parts, and a part is a column: how far one
standard deviation of it, times sqrt(N), moves each class.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._base import Floats, InputError, exact
from ...model._internal import Makeup


class Shifts(NamedTuple):
    """Indexed by [class, column]; `floor` by the column alone."""

    adopters: Floats
    free: Floats
    floor: Floats


class Scatter(NamedTuple):
    shifts: Shifts
    #: The columns of each source. One more holds the derivative by y0.
    by_thresholds: slice
    by_chance: slice
    by_y0: int


def scatter_at_the_start(makeup: Makeup, weights: Floats, drawn: bool) -> Scatter:
    """`weights` are those of all the classes. If they are `drawn`, each run has its own sample."""
    pool = float(makeup.candidates)
    intervention = makeup.intervention
    roots = np.sqrt(weights)
    multinomial = np.diag(roots) - np.outer(weights, roots)

    sample = multinomial if drawn else multinomial[:, :0]
    states = np.diag(roots) * np.sqrt(pool * (1 - pool))
    by_y0 = weights[:, None] * (-1 if intervention.adopt else 1)
    candidates = np.hstack([by_y0, pool * sample, states])
    others = np.hstack([-by_y0, (1 - pool) * sample, -states])
    _require_no_corner(makeup, weights, scattered=drawn or 0 < pool < 1)
    converts = _converts_response(makeup, weights) @ candidates
    if 0 < makeup.converts < makeup.candidates and not makeup.by_threshold:
        taken = float(makeup.converts)
        lots = multinomial * np.sqrt(taken * (1 - taken / pool))
        converts = np.hstack([converts, lots])
        candidates = np.hstack([candidates, 0 * lots])
        others = np.hstack([others, 0 * lots])

    unconverted = candidates - converts
    if not intervention.committed:
        others = others + converts
    shifts = Shifts(
        adopters=others if intervention.adopt else unconverted,
        free=unconverted + others,
        floor=converts.sum(axis=0) * (intervention.committed and intervention.adopt),
    )
    end = 1 + sample.shape[1]
    return Scatter(shifts, by_thresholds=slice(1, end), by_chance=slice(end, None), by_y0=0)


def _converts_response(makeup: Makeup, weights: Floats) -> Floats:
    """The derivative of each class's converts by each class's candidates."""
    identity = np.eye(len(weights))
    if makeup.converts == 0:
        return 0 * identity
    if makeup.converts == makeup.candidates:
        return identity
    if not makeup.by_threshold:
        return float(makeup.converts / makeup.candidates) * (identity - weights[:, None])
    # The classes that are taken whole follow their candidates, and the next makes up the number.
    converts = makeup.converts_among(weights)
    whole = converts == float(makeup.candidates) * weights
    return np.diag(whole) - np.outer(~whole & (converts > 0), whole).astype(float)


def _require_no_corner(makeup: Makeup, weights: Floats, scattered: bool) -> None:
    """Where the converts just use up a group, more candidates and fewer do not act alike."""
    pool = makeup.candidates
    uses_up_all = 0 < pool < 1 and exact(makeup.intervention.share) == pool
    converts = makeup.converts_among(weights)
    in_part = (converts > 0) & (converts < float(pool) * weights)
    if uses_up_all or (scattered and makeup.by_threshold and not in_part.any()):
        raise InputError(
            "the converts use up their candidates, or a class of thresholds, exactly. The scatter "
            "is then not Gaussian, so there is no linear noise; sample with stochastic, or ask "
            "for the ODE"
        )
