"""Finding the lanes in which no state can ever change again."""

from __future__ import annotations

from ...._base import Floats
from ...._base.compiled import (
    any_bit,
    inlined,
    keep_rolled,
    pack_bits,
    peek,
    poke,
    read,
    store,
    unpack_bits,
)
from ..engine import Watch, likeliest_view
from ..ledger import Ledger, note_frozen
from .planes import planes_for
from .state import Lanes, Scene, Workspace
from .update import flipping, sides


@inlined
def end_frozen(
    scene: Scene, lanes: Lanes, ledger: Ledger, watch: Watch, thresholds: Floats | None
) -> None:
    """Of the runs that are flagged in the workspace, end those in which nobody could flip."""
    crowd, ties, rule, workspace = scene.crowd, scene.ties, scene.rule, scene.workspace
    frozen = pack_bits(read(workspace.bytes, 0))
    for state in range(2):
        keep_rolled()
        degree = _imagine(lanes, watch, workspace, ties.size, state) if watch.meets_others else -1
        for place in range(ties.size):
            keep_rolled()
            if not any_bit(frozen):
                return
            states = read(crowd.states, place)
            reached, above = sides(scene, crowd.states, place, 0, degree, thresholds)
            owner = peek(crowd.owners, place)
            flips = flipping(crowd, rule, workspace.possible, owner, states, reached, above)
            frozen &= ~(flips & (states if state else ~states))
    store(workspace.bytes, 0, unpack_bits(frozen))
    for lane in range(len(lanes.runs)):
        keep_rolled()
        if peek(workspace.bytes[0].bytes, lane):
            note_frozen(ledger, peek(lanes.runs, lane), peek(lanes.adopters, lane))
            lanes.status.live -= peek(lanes.is_live[0].bytes, lane)
            lanes.status.in_step = 0
            poke(lanes.is_live[0].bytes, lane, 0)


@inlined
def _imagine(lanes: Lanes, watch: Watch, workspace: Workspace, size: int, state: int) -> int:
    """Put into the workspace the view that is likeliest to flip those in `state`.

    Return its degree.
    """
    degree = likeliest_view(watch, size, 0, state).watched
    for plane in range(planes_for(degree)):
        for lane in range(len(lanes.runs)):
            keep_rolled()
            adopting = likeliest_view(watch, size, peek(lanes.adopters, lane), state).adopting
            workspace.weights[lane] = adopting
            poke(workspace.bytes[0].bytes, lane, (adopting >> plane) & 1)
        store(workspace.count, plane, pack_bits(read(workspace.bytes, 0)))
    return degree
