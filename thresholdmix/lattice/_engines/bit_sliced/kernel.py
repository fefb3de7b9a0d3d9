"""Runs side by side in lanes. They share their events, and each has its own people and coins."""

from __future__ import annotations

from typing import Any

from ...._base import Floats
from ...._base.compiled import (
    any_bit,
    by_reference,
    helper,
    inlined,
    keep_rolled,
    kernel,
    pack_bits,
    peek,
    poke,
    prefetch,
    read,
    stay_apart,
    store,
)
from ..engine import Watch
from ..events import (
    LATER,
    SOON,
    Events,
    batch_is_used,
    draw_batch,
    move_on,
    time_to_look,
    within_step,
)
from ..geometry import Ties, fetch_ahead
from ..ledger import NEVER, Ledger, may_have_frozen, note, note_together
from .counters import Counters, center_counters, count_flips, read_counters
from .drawing import AT_ONCE, Intake, populate
from .frozen import end_frozen
from .periodic import run_periodic
from .planes import Bytes
from .state import Crowd, Lanes, Scene, outgrows_cache
from .update import fetch_needs, flipping, sides, toss

# Drawing a person takes about as long as so many events.
_EVENTS_A_PERSON = 8


@kernel
def advance(
    scene: Scene,
    intake: Intake,
    events: Events,
    lanes: Lanes,
    counters: Counters,
    ledger: Ledger,
    watch: Watch,
    thresholds: Floats | None,
) -> None:
    """Go on for a stride: with drawing people if that is under way, and otherwise with the runs.

    The two are one kernel, so that what they share is compiled once.
    """
    stay_apart()
    scene = by_reference(scene)
    intake = by_reference(intake)
    events = by_reference(events)
    lanes = by_reference(lanes)
    counters = by_reference(counters)
    ledger = by_reference(ledger)
    watch = by_reference(watch)
    status = lanes.status
    budget = watch.stride
    size = scene.ties.size
    if status.drawn < size:
        while status.drawn < size and budget > 0:
            last = min(status.drawn + AT_ONCE, size)
            populate(scene, intake, lanes, status.drawn, last)
            status.drawn = last
            budget -= _EVENTS_A_PERSON * AT_ONCE
        return

    due = events.now.clock
    out_of_range = True
    while budget > 0:
        at_mark = out_of_range and center_counters(counters, lanes)
        if (at_mark or events.now.clock >= due) and not within_step(events):
            due = _take_stock(scene, events, lanes, ledger, watch, thresholds)
            if status.live <= status.live_at_refill:
                return
            if at_mark:
                continue
            if events.synchronous:
                due = events.now.clock + 1
                for place in range(size):
                    keep_rolled()
                    store(scene.crowd.visible, place, read(scene.crowd.states, place))
        budget, out_of_range = _run_events(scene, events, lanes, counters, due, budget, thresholds)
        read_counters(counters, lanes)


@inlined
def _take_stock(
    scene: Scene,
    events: Events,
    lanes: Lanes,
    ledger: Ledger,
    watch: Watch,
    thresholds: Floats | None,
) -> int:
    """Note the runs, and end those that are over. Return the clock at which to do so next."""
    clock = events.now.clock
    looking = time_to_look(events, watch.patience)
    due = clock
    if lanes.status.in_step and not looking:
        updates = clock - peek(lanes.began_at, 0)
        run = peek(lanes.runs, 0)
        due += note_together(ledger, run, lanes.status.in_step, updates, lanes.adopters)
    if due == clock:
        due, any_suspect = _note_each(lanes, ledger, clock, looking, scene.workspace.bytes)
        if any_suspect:
            end_frozen(scene, lanes, ledger, watch, thresholds)
    return min(due, clock + watch.patience)


@inlined
def _note_each(
    lanes: Lanes, ledger: Ledger, clock: int, looking: bool, suspects: Bytes
) -> tuple[int, bool]:
    """Return when the next note is due, and whether any run is flagged as perhaps frozen."""
    soonest = NEVER
    any_suspect = False
    store(suspects, 0, read(suspects, 0) & 0)
    for lane in range(len(lanes.runs)):
        keep_rolled()
        if not peek(lanes.is_live[0].bytes, lane):
            continue
        adopters = peek(lanes.adopters, lane)
        if looking or clock >= peek(lanes.due, lane) or not ledger.lower < adopters < ledger.upper:
            run = peek(lanes.runs, lane)
            wait = note(ledger, run, clock - peek(lanes.began_at, lane), adopters)
            poke(lanes.due, lane, clock + wait)
            if may_have_frozen(ledger, run, adopters, looking):
                poke(suspects[0].bytes, lane, 1)
                any_suspect = True
            if not wait:
                poke(lanes.is_live[0].bytes, lane, 0)
                lanes.status.live -= 1
                continue
        soonest = min(soonest, peek(lanes.due, lane))
    return soonest, any_suspect


@inlined
def _run_events(
    scene: Scene,
    events: Events,
    lanes: Lanes,
    counters: Counters,
    due: int,
    budget: int,
    thresholds: Floats | None,
) -> tuple[int, bool]:
    """Run until the clock is `due`, or a live counter leaves its range.

    Return the budget left, and whether a counter did.
    """
    live = pack_bits(read(lanes.is_live, 0))
    out_of_range = False
    while events.now.clock < due and budget > 0 and not out_of_range:
        if batch_is_used(events):
            draw_batch(events, scene.ties)
            budget -= events.now.batch_length
        most = NEVER if events.synchronous else due - events.now.clock
        if len(scene.zones.of_place):
            event, updates = run_periodic(scene, events, counters, live, most)
        else:
            event, updates = _run_batch(scene, events, counters, live, most, thresholds)
        move_on(events, scene.ties.size, event, updates)
        out_of_range = any_bit(read(counters.planes, counters.overflow_plane) & live)
    return budget, out_of_range


@helper
def _run_batch(
    scene: Scene,
    events: Events,
    counters: Counters,
    live: Any,
    most_updates: int,
    thresholds: Floats | None,
) -> tuple[int, int]:
    """Run the batch, unless `most_updates` come first or a live counter leaves its range.

    Return the next event, and the number of updates.
    """
    stay_apart()
    crowd, ties, rule, workspace = scene.crowd, scene.ties, scene.rule, scene.workspace
    states = crowd.states
    is_far = outgrows_cache(scene)
    updates = 0
    event = events.now.next_event
    end = events.now.batch_length
    while event < end:
        if is_far:
            _fetch_places(crowd, ties, events, event)
            fetch_needs(crowd, events, event)
        place = peek(events.places, event)
        owner = peek(crowd.owners, place)
        state = read(states, place)
        event += 1
        if peek(events.choices, event - 1) < events.exchange_limit:
            partner = peek(events.partners, event - 1)
            store(states, place, read(states, partner))
            store(states, partner, state)
            poke(crowd.owners, place, peek(crowd.owners, partner))
            poke(crowd.owners, partner, owner)
            continue
        if rule.needs_coins:
            toss(rule.chances, scene.fractions, workspace.comparisons, workspace.heads)
        reached, above = sides(scene, crowd.visible, place, event - 1, -1, thresholds)
        flips = flipping(crowd, rule, workspace.heads, owner, state, reached, above)
        store(states, place, state ^ flips)
        count_flips(counters.planes, flips, state)
        updates += 1
        if updates == most_updates or any_bit(
            read(counters.planes, counters.overflow_plane) & live
        ):
            break
    return event, updates


@inlined
def _fetch_places(crowd: Crowd, ties: Ties, events: Events, event: int) -> None:
    soon = peek(events.places, event + SOON)
    later = peek(events.places, event + LATER)
    partner = peek(events.partners, event + LATER)
    fetch_ahead(ties, crowd.states, soon, later)
    prefetch(crowd.owners, later)
    prefetch(crowd.owners, partner)
    prefetch(crowd.states, partner)
