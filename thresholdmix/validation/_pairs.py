"""Every level against every other, by sampling error alone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._base import Floats
from ._agreement import Statistic, chance_p_value, p_value
from ._comparison import LevelResult, Pair

#: The points of a trajectory at which levels are held against each other.
CHECKED = (10, 25, 50, 100)
# The least p-value that is called agreement.
_AGREEMENT = 0.01


class Evidence(NamedTuple):
    """A level's answers, and its statistics at the `CHECKED` points."""

    result: LevelResult
    statistics: list[dict[str, Statistic]]


def all_pairs(evidence: Sequence[Evidence], kept_ties: bool, weighted: bool) -> tuple[Pair, ...]:
    times = evidence[0].result.trajectory.t
    return tuple(
        _pair(first, second, times, kept_ties, weighted)
        for first, second in combinations(evidence, 2)
        if _comparable(first.result, second.result)
    )


def _comparable(first: LevelResult, second: LevelResult) -> bool:
    """A closure is held only against the lattice that it stands for."""
    closures = sum(level.trajectory.record.level == "finite_mixing" for level in (first, second))
    return not closures or first.mixing == second.mixing


def _pair(
    first: Evidence, second: Evidence, times: Floats, kept_ties: bool, weighted: bool
) -> Pair:
    tests = {
        f"the {name} of y at t = {times[index]:g}": p_value(ours[name], theirs[name])
        for index, ours, theirs in zip(CHECKED, first.statistics, second.statistics, strict=True)
        for name in ours
        if name in theirs
    }
    a, b = first.result, second.result
    chances = a.upper_probability, b.upper_probability
    if chances[0] is not None and chances[1] is not None and not math.isnan(chances[0].estimate):
        tests["p+"] = chance_p_value(chances[0], chances[1])
    quantity = min(tests, key=tests.__getitem__)
    corrected = min(tests[quantity] * len(tests), 1.0)
    gap = float(np.abs(a.trajectory.mean - b.trajectory.mean).max())
    kinds = [level.trajectory.record.level for level in (a, b)]
    closure = "finite_mixing" in kinds
    mixed = kinds.count("lattice") == 1 and not closure
    applies = {
        "finite mixing": a.mixing != b.mixing,
        "finite size": "ode" in kinds or closure,
        "closure": closure,
        "fixed thresholds": mixed and "ode" not in kinds,
        "kept ties": mixed and kept_ties,
        "weights": weighted and kinds.count("lattice") == 1,
    }
    reasons = tuple(reason for reason, holds in applies.items() if holds)
    return Pair(a.name, b.name, corrected >= _AGREEMENT, gap, quantity, corrected, reasons)
