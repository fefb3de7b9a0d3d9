"""Weighted shares take any value, so each lane adds up its own, as a float."""

from __future__ import annotations

from typing import Any

from ...._base import Floats
from ...._base.compiled import helper, inlined, narrow, read, store, widen
from ....model._internal import ABOVE, AT, Sight, side_seen
from ..geometry import Neighborhood, Ties, neighbor
from .planes import Bytes, Masks


@helper
def weigh_neighbors(
    states: Masks, ties: Ties, around: Neighborhood, adopting: Floats, room: Bytes
) -> float:
    """Put the weight of each lane's adopting neighbours into `adopting`, and return that of all."""
    adopts = room[0].bytes
    total = 0.0
    for lane in range(len(adopts)):
        adopting[lane] = 0
    for tie in range(around.first, around.last):
        weight = ties.weights[tie]
        total += weight
        store(room, 0, widen(read(states, neighbor(ties, around, tie))))
        for lane in range(len(adopts)):
            adopting[lane] += weight if adopts[lane] else 0.0
    return total


@inlined
def compare_weighed(
    thresholds: Floats, sight: Sight, adopting: Floats, total: float, room: Bytes
) -> tuple[Any, Any]:
    """The lanes whose share is at least at their threshold, and those where it is above."""
    sides = room[0].bytes
    for lane in range(len(sides)):
        sides[lane] = side_seen(sight, adopting[lane], total, thresholds[lane])
    return narrow(read(room, 0) & (AT | ABOVE)), narrow(read(room, 0) & ABOVE)
