"""Which work of another version can be built on."""

from __future__ import annotations

import re

import numpy as np

from ..._base import typed_thresholds
from ..._version import __version__
from ...model import Network, PerNode
from ...model._internal import describe
from .._storage.strict_json import to_json
from .grid import Grid, Point

_PLAIN_ENSEMBLES = ("trajectory", "upper_probability", "transition_time", "cascade_size")


def still_right(version: str, grid: Grid, point: Point) -> bool:
    """Whether what `version` computed for this point of the grid has the law that it has now."""
    model = point.model
    if version == __version__:
        return True
    if grid.question.__name__ not in _PLAIN_ENSEMBLES or grid.arguments.get("rare"):
        return False  # another version's search spends the same seeds at other points
    if _release(version) < (0, 7) and _may_have_missed_a_tie(grid, point):
        return False
    is_chance = grid.question.__name__ == "upper_probability"
    if is_chance and model.intervention and version in (FIRST_VERSION, "0.2.0"):
        return False  # those laid the marks from y0, and not from where the intervention leads
    if version != FIRST_VERSION:
        return True
    if isinstance(model.thresholds, PerNode):
        doubtful_thresholds = bool(grid.arguments.get("quenched"))
    else:
        # It misread SciPy's newer discrete distributions, which a record holds as code.
        doubtful_thresholds = '"Custom"' in to_json(describe(model.thresholds))
    on_poisson_clocks = model.updating == "poisson" and grid.layer == "lattice"
    return not (doubtful_thresholds or on_poisson_clocks)


def has_right_errors(version: str, grid: Grid, point: Point) -> bool:
    """Whether its intervals allowed for what no run met. Its runs are right either way."""
    model = point.model
    y0 = (grid.arguments | point.arguments).get("y0")
    could_miss = {
        "cascade_size": True,
        "upper_probability": isinstance(model.population, Network),
        "transition_time": bool(model.intervention) or not (np.isscalar(y0) and y0 in (0, 1)),
    }.get(grid.question.__name__, False)
    return grid.layer == "theory" or not could_miss or _release(version) >= (0, 7)


def _release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:2]))


def _may_have_missed_a_tie(grid: Grid, point: Point) -> bool:
    """Those versions took a computed number, such as 0.1 * 3, for another than the typed one."""
    numbers = point.model.thresholds._shared_as_given()
    goal = (grid.arguments | point.arguments).get("to")
    if isinstance(goal, float):
        numbers = np.append(numbers, goal)
    return bool((typed_thresholds(numbers) != numbers).any())


#: The first release did not put its version in the names of blocks.
FIRST_VERSION = "0.1.0"
