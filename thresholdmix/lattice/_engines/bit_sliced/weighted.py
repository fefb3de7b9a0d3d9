"""Weighted shares take any value, so each lane adds up its own, as a float."""

from __future__ import annotations

from typing import Any

from ...._base import Floats
from ...._base.compiled import helper, inlined, pack_bits, read, store, unpack_bits
from ....model._internal import ABOVE, AT, Sight, side_seen
from ..geometry import Neighborhood, Ties, neighbor
from .planes import Masks
from .state import Workspace


@helper
def weigh_neighbors(states: Masks, ties: Ties, around: Neighborhood, workspace: Workspace) -> float:
    """Leave the weight of each lane's adopting neighbours in the workspace. Return that of all."""
    adopting = workspace.weights
    adopts = workspace.bytes[0].bytes
    total = 0.0
    for lane in range(len(adopts)):
        adopting[lane] = 0
    for tie in range(around.first, around.last):
        weight = ties.weights[tie]
        total += weight
        store(workspace.bytes, 0, unpack_bits(read(states, neighbor(ties, around, tie))))
        for lane in range(len(adopts)):
            adopting[lane] += weight if adopts[lane] else 0.0
    return total


@inlined
def compare_weighed(
    thresholds: Floats, sight: Sight, total: float, workspace: Workspace
) -> tuple[Any, Any]:
    """The lanes whose share is at least at their threshold, and those where it is above."""
    sides = workspace.bytes[0].bytes
    # Read once, or each byte that is stored might change them, and the loop would not vectorise.
    adopting, held = workspace.weights, Sight(sight.slack, sight.absolute)
    for lane in range(len(sides)):
        sides[lane] = side_seen(held, adopting[lane], total, thresholds[lane])
    seen = read(workspace.bytes, 0)
    return pack_bits(seen & (AT | ABOVE)), pack_bits(seen & ABOVE)
