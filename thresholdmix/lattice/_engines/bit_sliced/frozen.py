"""Finding the lanes in which no state can ever change again."""

from __future__ import annotations

from ...._base.compiled import any_bit, inlined, keep_rolled, narrow, peek, read, store, widen
from ..engine import Watch, best_view, worst_view
from ..ledger import Ledger, may_have_frozen, note_frozen
from .planes import planes_for
from .scene import IDLE, Lanes, Scene
from .update import Room, flipping, sides


@inlined
def end_frozen(scene: Scene, lanes: Lanes, ledger: Ledger, watch: Watch, looking: bool) -> None:
    """End the runs in which nobody could flip. Only those that have stood still are examined."""
    crowd, ties, rule, _, room, _ = scene
    flags = room.bytes[0].bytes
    store(room.bytes, 0, read(room.bytes, 0) & 0)
    for lane in range(len(lanes.runs)):
        keep_rolled()
        run = lanes.runs[lane]
        flags[lane] = run != IDLE and may_have_frozen(ledger, run, lanes.adopters[lane], looking)
    frozen = narrow(read(room.bytes, 0))
    for state in range(2):
        keep_rolled()
        if not any_bit(frozen):
            return
        degree = _imagine(lanes, watch, room, ties.size, state) if watch.meets_others else -1
        place = 0
        while place < ties.size and any_bit(frozen):
            states = read(crowd.states, place)
            seen = sides(
                crowd, crowd.states, ties, rule.sight, room, place, 0, degree, *scene.looking[:]
            )
            owner = peek(crowd.owners, place)
            flips = flipping(crowd, rule, lanes.possible, owner, states, *seen)
            frozen &= ~(flips & (states if state else ~states))
            place += 1
    store(room.bytes, 0, widen(frozen))
    for lane in range(len(lanes.runs)):
        keep_rolled()
        if flags[lane]:
            note_frozen(ledger, lanes.runs[lane], lanes.adopters[lane])


@inlined
def _imagine(lanes: Lanes, watch: Watch, room: Room, size: int, state: int) -> int:
    """Put into `room` the view that is likeliest to flip those in `state`. Return its degree."""
    degree = watch.worst_degree if state else watch.best_degree
    bits = room.bytes[0].bytes
    for plane in range(planes_for(degree)):
        for lane in range(len(lanes.runs)):
            keep_rolled()
            adopters = lanes.adopters[lane]
            view = worst_view(watch, size - adopters) if state else best_view(watch, adopters)
            room.weights[lane] = view.adopting
            bits[lane] = (view.adopting >> plane) & 1
        store(room.count, plane, narrow(read(room.bytes, 0)))
    return degree
