"""The counters that let a kernel stop and carry on."""

from __future__ import annotations

from ..._base import Integers
from ..._base.compiled import inlined

#: The entries of `progress`. CURSOR is the next unused item of a kernel's random batch.
ADOPTERS, UPDATES, RECORDED, CURSOR = range(4)


@inlined
def record(
    progress: Integers, targets: Integers, adopters_at: Integers, updates: int, adopters: int
) -> bool:
    """Note the adopters for each target that is reached, and say whether any target remains."""
    index = progress[RECORDED]
    while index < len(targets) and targets[index] <= updates:
        adopters_at[index] = adopters
        index += 1
    progress[RECORDED] = index
    return index < len(targets)
