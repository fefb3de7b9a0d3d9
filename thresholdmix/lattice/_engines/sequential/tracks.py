"""Following individuals as they move."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._base import Integers
from ...._base.compiled import inlined
from ....model._internal import NOBODY


class Tracks(NamedTuple):
    """What follows individuals as they move.

    Activists are converts with a mixing rate of their own. Their exchanges are drawn from their
    list, and the common ones are dropped where an activist would start one. So each person starts
    exchanges at their own rate, exactly.
    """

    #: An exchange whose choice is lower than this is an activist's.
    activist_limit: int
    #: Each activist's place by [run, slot], and the slot of whoever is at each [run, place].
    activists: Integers
    slots: Integers
    #: By kind, the update at which it last changed state. Empty if nobody asks.
    changed: Integers


NO_TRACKS = Tracks(0, np.zeros((1, 0), np.int64), np.zeros((1, 0), np.int64), np.zeros(0, np.int64))


@inlined
def follow_exchange(
    tracks: Tracks, run: int, place: int, partner: int, choice: int
) -> tuple[int, int]:
    """The two places that really swap. They are the same if the exchange is dropped."""
    activists = tracks.activists[run]
    slots = tracks.slots[run]
    if choice < tracks.activist_limit:
        place = activists[choice % len(activists)]
        if place == NOBODY:
            return partner, partner
    elif slots[place] != NOBODY:
        return partner, partner
    slots[place], slots[partner] = slots[partner], slots[place]
    for arrival in (place, partner):
        if slots[arrival] != NOBODY:
            activists[slots[arrival]] = arrival
    return place, partner
