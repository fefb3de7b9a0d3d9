"""Runs side by side in lanes. They share their events, and each has its own people and coins."""

from __future__ import annotations

from ...._base.compiled import (
    either,
    helper,
    inlined,
    keep_rolled,
    kernel,
    narrow,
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
from ..ledger import NEVER, RUNNING, Ledger, note, note_together
from .counters import any_out_of_range, center_counters, counted, read_counters
from .frozen import end_frozen
from .planes import Crowd
from .scene import IDLE, Lanes, Scene
from .update import Room, flipping, sides, toss

# For less data than this, fetching ahead costs more than it saves.
_CACHE_BYTES = 2**19


@kernel
def advance(
    scene: Scene, events: Events, lanes: Lanes, ledger: Ledger, watch: Watch, fewest_live: int
) -> int:
    """Go on for a stride, or until no more than `fewest_live` runs are left. Count those left."""
    now = events.now
    budget = watch.stride
    live = len(lanes.runs) + 1  # too many, so that they are counted at once
    while budget > 0:
        wait = 1
        if not within_step(events):
            if lanes.in_step and live == len(lanes.runs):
                wait = note_together(
                    ledger, lanes.runs[0], now.clock - lanes.began_at[0], lanes.adopters[:live]
                )
                going_on = live if wait else 0
            else:
                wait, going_on = _take_notes(lanes, ledger, now.clock)
            looking = time_to_look(events, watch.patience)
            if looking or going_on < live:
                end_frozen(scene, lanes, ledger, watch, looking)
                live = _release_ended(lanes, ledger, scene.room)
            if live <= fewest_live:
                break
            wait = min(wait, watch.patience)
            if events.synchronous:
                wait = 1
                for place in range(scene.ties.size):
                    keep_rolled()
                    store(scene.crowd.before, place, read(scene.crowd.states, place))
        center_counters(lanes.counters, lanes.adopters)
        budget = _run_events(scene, events, lanes, now.clock + wait, budget)
        read_counters(lanes.counters, lanes.adopters)
    return live


@helper
def _run_events(scene: Scene, events: Events, lanes: Lanes, due: int, budget: int) -> int:
    """Run until the clock is `due`, or a counter leaves its range. Return the budget left."""
    stay_apart()
    crowd, ties, rule, looking, room, dice = scene
    states = crowd.states
    visible = crowd.before if events.synchronous else states
    places_are_far = ties.size * states.itemsize + 4 * len(ties.steps) > _CACHE_BYTES
    needs_are_far = crowd.needs.size * crowd.needs.itemsize > _CACHE_BYTES
    live = read(lanes.live, 0)
    counts = read(lanes.counters.bytes, 0)
    out_of_range = False
    while events.now.clock < due and budget > 0 and not out_of_range:
        if batch_is_used(events):
            draw_batch(events, ties)
            budget -= events.now.batch_length
        most_updates = NEVER if events.synchronous else due - events.now.clock
        updates = 0
        event = events.now.next_event
        end = events.now.batch_length
        while event < end:
            if places_are_far:
                _fetch_places(crowd, ties, events, event)
            if needs_are_far:
                _fetch_needs(crowd, events, event)
            place = peek(events.places, event)
            state = read(states, place)
            owner = peek(crowd.owners, place)
            event += 1
            if peek(events.choices, event - 1) < events.exchange_limit:
                partner = peek(events.partners, event - 1)
                store(states, place, read(states, partner))
                store(states, partner, state)
                poke(crowd.owners, place, peek(crowd.owners, partner))
                poke(crowd.owners, partner, owner)
                continue
            # The slice makes a plain tuple, which numba can spread into arguments.
            seen = sides(crowd, visible, ties, rule.sight, room, place, event - 1, -1, *looking[:])
            if rule.needs_coins:
                toss(rule, dice, lanes.heads)
            flips = flipping(crowd, rule, lanes.heads, owner, state, *seen) & live
            store(states, place, state ^ flips)
            counts = counted(counts, flips, state)
            out_of_range = any_out_of_range(counts, lanes.counters.span)
            updates += 1
            if out_of_range or updates == most_updates:
                break
        move_on(events, ties.size, event, updates)
    store(lanes.counters.bytes, 0, counts)
    return budget


@inlined
def _fetch_places(crowd: Crowd, ties: Ties, events: Events, event: int) -> None:
    soon = peek(events.places, event + SOON)
    later = peek(events.places, event + LATER)
    partner = peek(events.partners, event + LATER)
    fetch_ahead(ties, crowd.states, soon, later)
    prefetch(crowd.owners, later)
    prefetch(crowd.owners, partner)
    prefetch(crowd.states, partner)


@inlined
def _fetch_needs(crowd: Crowd, events: Events, event: int) -> None:
    soon = peek(events.places, event + SOON)
    # An exchange reads no needs, and points at memory that is at hand.
    is_update = soon == peek(events.partners, event + SOON)
    lowest = either(is_update, peek(crowd.owners, soon) * crowd.needs.shape[1], 0)
    prefetch(crowd.needs, lowest)
    prefetch(crowd.needs, lowest + 3)


@inlined
def _take_notes(lanes: Lanes, ledger: Ledger, clock: int) -> tuple[int, int]:
    """Note each run. Return the updates until the next note is due, and how many runs go on."""
    soonest = NEVER
    going_on = 0
    for lane in range(len(lanes.runs)):
        run = peek(lanes.runs, lane)
        if run != IDLE:
            wait = note(ledger, run, clock - lanes.began_at[lane], lanes.adopters[lane])
            if wait:
                soonest = min(soonest, wait)
                going_on += 1
    return soonest, going_on


@inlined
def _release_ended(lanes: Lanes, ledger: Ledger, room: Room) -> int:
    """Free the lanes whose runs have ended, and count the others."""
    is_live = room.bytes[0].bytes
    store(room.bytes, 0, read(room.bytes, 0) & 0)
    live = 0
    for lane in range(len(lanes.runs)):
        keep_rolled()
        run = peek(lanes.runs, lane)
        goes_on = run != IDLE and peek(ledger.stops, run) == RUNNING
        poke(lanes.runs, lane, run if goes_on else IDLE)
        is_live[lane] = goes_on
        live += goes_on
    store(lanes.live, 0, narrow(read(room.bytes, 0)))
    return live
