"""Drawing new people into some of the lanes."""

from __future__ import annotations

from typing import NamedTuple

from ...._base import Booleans, Integers
from ...._base.compiled import (
    inlined,
    keep_rolled,
    pack_bits,
    peek,
    poke,
    prefetch,
    read,
    store,
    unpack_bits,
)
from ..geometry import neighborhood
from .planes import OWN_PLANES, Bytes, Masks, next_fraction, set_lanes
from .state import Lanes, Scene
from .update import fit, toss

#: A byte can count the adopters among so many.
AT_ONCE = 255


class Intake(NamedTuple):
    """Who is to be drawn, and where."""

    #: One vector, with 1 in each lane that gets a new run.
    fresh: Bytes
    #: One number: the chance of adopting, in units of 1 / ONE.
    y0: Integers
    #: These are by place, and empty where nothing is given.
    start: Booleans
    committed: Booleans
    shared_bits: Integers
    #: The rest of the given ranks, by [place, plane]. Its last row serves all further places.
    own_planes: Masks


@inlined
def populate(scene: Scene, intake: Intake, lanes: Lanes, first: int, last: int) -> None:
    """Draw the people at the places from `first` up to `last`, and add their adopters."""
    crowd, ties, rule, workspace = scene.crowd, scene.ties, scene.rule, scene.workspace
    fractions = scene.fractions
    fresh = pack_bits(read(intake.fresh, 0))
    for place in range(first, last):
        owner = peek(crowd.owners, place)
        coming = peek(crowd.owners, min(place + 4, last - 1)) * crowd.needs.shape[1]
        prefetch(crowd.needs, coming)
        prefetch(crowd.needs, coming + 3)
        if len(intake.start):
            adopts = fresh & -peek(intake.start, place)
        else:
            toss(intake.y0, fractions, workspace.comparisons, workspace.need)
            adopts = read(workspace.need, 0)
        set_lanes(crowd.states, place, fresh, adopts)
        if len(crowd.committed):
            committed = peek(intake.committed, place) if len(intake.committed) else 0
            set_lanes(crowd.committed, owner, fresh, fresh & -committed)
        if len(ties.weights):
            continue

        if len(intake.shared_bits):
            own_planes, row = intake.own_planes, min(place, len(intake.own_planes) - 1)
            shared_bits = peek(intake.shared_bits, place)
        else:
            own_planes, row = fractions.own_planes, next_fraction(fractions)
            shared_bits = peek(fractions.shared_bits, row)
        slot = min(owner, len(crowd.shared_bits) - 1)
        for plane in range(OWN_PLANES):
            bits = read(own_planes, row * OWN_PLANES + plane)
            store(crowd.own_planes, slot * OWN_PLANES + plane, bits)
        poke(crowd.shared_bits, slot, shared_bits)
        around = neighborhood(ties, place, 0)
        fit(crowd, rule.cuts, workspace, owner, around.last - around.first, fresh)

    subtotals = read(workspace.bytes, 0) & 0
    for place in range(first, last):
        keep_rolled()
        subtotals += unpack_bits(read(crowd.states, place) & fresh) & 1
    store(workspace.bytes, 0, subtotals)
    for lane in range(len(lanes.runs)):
        keep_rolled()
        poke(
            lanes.adopters, lane, peek(lanes.adopters, lane) + peek(workspace.bytes[0].bytes, lane)
        )
