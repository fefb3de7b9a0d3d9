"""Finding the highest points of a likelihood, from several starts."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from .._base import Floats, InputError
from ..model import Model
from ._axes import Axis
from ._likelihood import Height, Likelihood
from ._records import Updates, records_of

# Searches start on a sample of the people, with about so many terms.
_SAMPLED_TERMS = 30_000
# The highest points of the sample, and how far below its best they may be, to be tried on all.
_FOLLOWED_UP = 3
_WORTH_FOLLOWING = 10
#: Two log likelihoods this close are the same.
ALIKE = 0.002


class Summit(NamedTuple):
    point: Floats
    value: float


def highest_points(
    model: Model, updates: Updates, likelihood: Likelihood, report: Callable[[float], None]
) -> list[Summit]:
    """Distinct local maxima, the highest first."""
    if not likelihood.axes:
        return [Summit(np.zeros(0), likelihood(np.zeros(0)).value)]
    records = likelihood.records
    nth = len(records.class_of) // _SAMPLED_TERMS
    sample = likelihood
    if nth > 1:
        sampled = records_of(updates.of_every(nth), records.has_jumps)
        sample = Likelihood(model, sampled, likelihood.axes)

    starts = _starts(sample)
    found = []
    for start in starts:
        found.append(climb(sample, start))
        report(len(found) / (len(starts) + _FOLLOWED_UP))
    summits = _distinct(found)
    if sample is likelihood:
        return _distinct([polished(likelihood, summits[0]), *summits[1:]])

    best = summits[0].value
    summits = [summit for summit in summits if summit.value > best - _WORTH_FOLLOWING]
    followed = []
    for summit in summits[:_FOLLOWED_UP]:
        scale = widths(curvature(sample, summit.point) * nth)
        followed.append(climb(likelihood, summit.point, scale))
    best_of_all, *others = _distinct(followed)
    return [polished(likelihood, best_of_all), *others]


def _starts(likelihood: Likelihood) -> list[Floats]:
    """The model's own values, and points spread evenly. No seed bears on them."""
    axes = likelihood.axes
    low, high = np.array([[axis.place(end) for end in axis.starts] for axis in axes]).T
    own = np.clip([axis.place(likelihood.held[axis.name]) for axis in axes], low, high)
    wanted = 4 + 2 * len(axes)
    spread = low + (high - low) * qmc.Halton(len(axes), rng=0).random(20 * wanted)
    starts: list[Floats] = []
    for point in [own, *spread]:
        if len(starts) < wanted and math.isfinite(likelihood(point).value):
            starts.append(point)
    if not starts:
        raise InputError(f"no values near those of {likelihood.family} make a distribution")
    if likelihood.records.has_jumps:
        # A shared threshold moves the likelihood in steps, which no slope shows.
        searched = optimize.differential_evolution(
            lambda point: -likelihood(point).value,
            list(zip(low - (high - low) / 10, high + (high - low) / 10, strict=True)),
            maxiter=40,
            tol=1e-5,
            polish=False,
            rng=0,
        )
        starts.append(np.clip(searched.x, *limits_of(axes)))
    return starts


def limits_of(axes: Sequence[Axis]) -> Floats:
    """The least places, and the greatest."""
    return np.array([axis.limits for axis in axes]).T


def _distinct(summits: list[Summit]) -> list[Summit]:
    kept: list[Summit] = []
    for summit in sorted(summits, key=lambda summit: -summit.value):
        if not kept or summit.value < kept[-1].value - ALIKE:
            kept.append(summit)
    return kept


def climb(
    likelihood: Likelihood,
    start: Floats,
    scale: Floats | None = None,
    held: int | None = None,
    tolerance: float = 1e-4,
) -> Summit:
    """Go uphill, along all axes but the one that is `held`. `scale` is a guess at `widths`."""
    free = [index for index in range(len(start)) if index != held]
    steps = np.full(len(free), 0.2) if scale is None else scale[free]
    low, high = limits_of(likelihood.axes)
    start = start.clip(low, high)
    at_start = likelihood(start)
    if not (free and math.isfinite(at_start.value)):
        return Summit(start, at_start.value)

    def point_at(move: Floats) -> Floats:
        point = start.copy()
        point[free] += steps * move
        return point.clip(low, high)

    def loss(move: Floats) -> tuple[float, Floats]:
        height: Height = likelihood(point_at(move)) if move.any() else at_start
        # A finite loss lets the search step back from parameters that make no distribution.
        lost = at_start.value - height.value if math.isfinite(height.value) else 10.0
        return lost, -steps * height.slope[free]

    bounds = optimize.Bounds((low - start)[free] / steps, (high - start)[free] / steps)
    options = {"gtol": tolerance, "ftol": tolerance**2, "maxfun": 400}
    found = optimize.minimize(
        loss, np.zeros(len(free)), jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return Summit(point_at(found.x), at_start.value - float(found.fun))


def polished(likelihood: Likelihood, summit: Summit) -> Summit:
    """A climb can stall at a kink or a wall, where a search without slopes gets further."""
    low, high = limits_of(likelihood.axes)
    scale = widths(curvature(likelihood, summit.point))
    for _ in range(3):
        rise = likelihood(summit.point).slope * scale
        way_up = (summit.point + rise * scale).clip(low, high) - summit.point
        if abs(way_up / scale).max() < 0.02:
            break
        inward = np.where(summit.point + scale < high, scale, -scale)
        found = optimize.minimize(
            lambda point: -likelihood(point).value,
            summit.point,
            method="Nelder-Mead",
            bounds=optimize.Bounds(low, high),
            options={
                "initial_simplex": [summit.point, *(summit.point + np.diag(inward))],
                "fatol": ALIKE / 10,
                "xatol": math.inf,
            },
        )
        gain = -found.fun - summit.value
        summit = Summit(found.x, -float(found.fun))
        if gain < ALIKE:
            break
    return summit


def curvature(likelihood: Likelihood, point: Floats) -> Floats:
    """Minus the matrix of second derivatives: the information in the data."""
    _, high = limits_of(likelihood.axes)
    slope = likelihood(point).slope
    steps = np.where(point + 1e-3 < high, 1e-3, -1e-3)
    rows = [
        (slope - likelihood(point + move).slope) / step
        for move, step in zip(np.diag(steps), steps, strict=True)
    ]
    return (np.array(rows) + np.transpose(rows)) / 2


def widths(information: Floats) -> Floats:
    """Along each axis alone, the distance over which the log likelihood falls by a half."""
    return np.maximum(np.diag(information), 4) ** -0.5
