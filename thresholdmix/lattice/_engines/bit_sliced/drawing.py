"""Drawing new people into some of the lanes, and starting their runs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._base import Booleans, Integers
from ...._base.compiled import keep_rolled, kernel, narrow, peek, poke, prefetch, read, store, widen
from ..geometry import Ties, neighborhood
from .planes import Bytes, Crowd, Cuts, Masks, fit, lies_below, set_lanes
from .scene import Lanes
from .update import Dice, draw_fractions


class Intake(NamedTuple):
    """Who is to be drawn, and where."""

    #: One vector, with a byte that is not 0 in each lane that gets a new run.
    fresh: Bytes
    #: The chance of adopting, in units of 1 / ONE.
    y0: int
    cuts: Cuts
    #: These are by place, and empty where nothing is given.
    start: Booleans
    committed: Booleans
    ranks: Integers
    #: The lanes' own parts of the ranks. Without them, `ranks` are the whole.
    dealt: Bytes


@kernel
def populate(crowd: Crowd, ties: Ties, intake: Intake, dice: Dice, first: int, last: int) -> None:
    """Draw the people at the places from `first` up to `last`."""
    fresh = narrow(read(intake.fresh, 0))
    for place in range(first, last):
        owner = peek(crowd.owners, place)
        coming = peek(crowd.owners, min(place + 4, last - 1)) * crowd.needs.shape[1]
        prefetch(crowd.needs, coming)
        prefetch(crowd.needs, coming + 3)
        own_bytes, shared_bits = draw_fractions(dice)
        adopts = narrow(lies_below(own_bytes, shared_bits, intake.y0))
        if len(intake.start):
            adopts = fresh & -peek(intake.start, place)
        set_lanes(crowd.states, place, fresh, adopts)
        if len(crowd.committed):
            committed = peek(intake.committed, place) if len(intake.committed) else 0
            set_lanes(crowd.committed, owner, fresh, fresh & -committed)
        if len(ties.weights):
            continue

        own_bytes, shared_bits = draw_fractions(dice)
        if len(intake.ranks):
            own_bytes, shared_bits = own_bytes & 0, peek(intake.ranks, place)
        if len(intake.dealt):
            own_bytes = read(intake.dealt, place)
        slot = min(owner, len(crowd.shared_bits) - 1)
        store(crowd.own_bytes, slot, own_bytes)
        poke(crowd.shared_bits, slot, shared_bits)
        around = neighborhood(ties, place, 0)
        fit(crowd, intake.cuts, owner, around.last - around.first, fresh)


@kernel
def begin_runs(states: Masks, lanes: Lanes, fresh: Bytes, first_run: int, clock: int) -> None:
    """Number the runs in the `fresh` lanes, and count their adopters."""
    is_fresh = fresh[0].bytes
    run = first_run
    for lane in range(len(lanes.runs)):
        keep_rolled()
        if is_fresh[lane]:
            lanes.runs[lane] = run
            lanes.began_at[lane] = clock
            lanes.adopters[lane] = 0
            run += 1
    fresh_lanes = narrow(read(fresh, 0))
    subtotals = lanes.counters.bytes  # free until the runs go on
    for first in range(0, len(states), 255):
        subtotal = read(subtotals, 0) & 0
        for place in range(first, min(first + 255, len(states))):
            keep_rolled()
            subtotal += widen(read(states, place) & fresh_lanes) & 1
        store(subtotals, 0, subtotal)
        for lane in range(len(lanes.runs)):
            keep_rolled()
            lanes.adopters[lane] += np.int64(subtotals[0].bytes[lane])
