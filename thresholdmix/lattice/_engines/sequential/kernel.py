"""Runs one after another, event by event.

Updates and exchanges take the same path, which spares a branch that cannot be predicted. An update
swaps a place with itself, and the choice of an exchange is too low to flip a state.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...._base import Integers
from ...._base.compiled import (
    helper,
    inlined,
    kernel,
    peek,
    poke,
    prefetch,
    stay_apart,
)
from ....model._internal import ADOPTS, KIND, People, side_seen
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
from ..ledger import NEVER, Ledger, may_have_frozen, note, note_frozen
from .inside import Inside, grade, run_inside
from .looking import STANCE, Flipping, is_frozen, look_around
from .tracks import Tracks, follow_exchange
from .views import Views, fetch_views, look_afresh, show_change, side_in_view

PROGRESS = np.dtype(
    [
        ("run", np.int64),
        ("begun", np.bool_),
        ("began_at", np.int64),
        ("adopters", np.int64),
        # As they were when the synchronous step began.
        ("adopters_before", np.int64),
    ],
    align=True,
)


class Batch(NamedTuple):
    """Runs that were drawn together."""

    people: People
    #: The number of the first in the ledger.
    first_run: int
    #: The codes as they were when the synchronous step began.
    before: Integers
    #: A record of the type `PROGRESS`.
    progress: Any


@kernel
def advance(
    batch: Batch,
    ties: Ties,
    rule: Flipping,
    events: Events,
    ledger: Ledger,
    watch: Watch,
    inside: Inside | None,
    views: Views | None,
    tracks: Tracks | None,
) -> None:
    """Go on until the batch is done, or for a stride.

    The last three may each be None, and are then left out of the compiled code.
    """
    progress = batch.progress
    budget = watch.stride
    while budget > 0 and progress.run < len(batch.people.codes):
        codes = batch.people.codes[progress.run]
        if not progress.begun:
            _begin(codes, progress, events.now.clock)
            if views is not None:
                look_afresh(views, ties, codes)
        wait = NEVER
        if not within_step(events):
            run = batch.first_run + progress.run
            wait = note(ledger, run, events.now.clock - progress.began_at, progress.adopters)
            looking = time_to_look(events, watch.patience)
            suspect = may_have_frozen(ledger, run, progress.adopters, looking)
            if suspect and is_frozen(codes, batch.people, progress.adopters, ties, rule, watch):
                note_frozen(ledger, run, progress.adopters)
                wait = 0
            if not wait:
                progress.run += 1
                progress.begun = False
                budget -= 16
                continue
            if events.synchronous:
                _copy(codes, batch.before)
                if views is not None:
                    _copy(views.current, views.before)
                progress.adopters_before = progress.adopters
        if batch_is_used(events):
            draw_batch(events, ties)
            budget -= events.now.batch_length
            if inside is not None:
                grade(inside, events)
        _run_events(batch, ties, rule, events, ledger, wait, inside, views, tracks)


@inlined
def _copy(source: Integers, target: Integers) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inlined
def _begin(codes: Integers, progress: Any, clock: int) -> None:
    adopters = 0
    for place in range(len(codes)):
        adopters += codes[place] & ADOPTS
    progress.begun = True
    progress.began_at = clock
    progress.adopters = adopters


@helper
def _run_events(
    batch: Batch,
    ties: Ties,
    rule: Flipping,
    events: Events,
    ledger: Ledger,
    most_updates: int,
    inside: Inside | None,
    views: Views | None,
    tracks: Tracks | None,
) -> None:
    """Run the batch of events, unless a mark or `most_updates` comes first."""
    stay_apart()
    progress = batch.progress
    codes = batch.people.codes[progress.run]
    thresholds = batch.people.thresholds
    visible = batch.before if events.synchronous else codes
    lower = ledger.lower if ledger.lower >= 0 and not events.synchronous else -NEVER
    upper = ledger.upper if ledger.upper <= ties.size and not events.synchronous else NEVER
    most_updates = NEVER if events.synchronous else most_updates
    adopters = progress.adopters
    updates = 0
    event = events.now.next_event
    end = events.now.batch_length
    while event < end and updates < most_updates and lower < adopters < upper:
        if inside is not None:
            # So many events can pass neither a mark nor the last update.
            stop = min(event + min(most_updates - updates, adopters - lower, upper - adopters), end)
            event, done, gain = run_inside(inside, codes, visible, events, event, stop)
            updates += done
            adopters += gain
            if event == stop:
                continue
        place = peek(events.places, event)
        partner = peek(events.partners, event)
        choice = peek(events.choices, event)
        is_update = choice >= events.exchange_limit
        later = peek(events.places, event + LATER)
        prefetch(codes, peek(events.partners, event + LATER))
        if tracks is not None and not is_update:
            place, partner = follow_exchange(tracks, progress.run, place, partner, choice)

        code = peek(codes, place)
        if views is not None:
            prefetch(codes, later)
            fetch_views(views, peek(events.places, event + SOON), later)
            side = side_in_view(views, place, thresholds[np.uint64(code // KIND)])
            limit = peek(rule.limits, 3 * (code & STANCE) + side)
        else:
            soon = peek(events.places, event + SOON)
            fetch_ahead(ties, codes, soon, later)
            prefetch(thresholds, peek(codes, soon) // KIND)
            everybody = progress.adopters_before if events.synchronous else adopters
            adopting, watched = look_around(visible, ties, place, event, everybody, is_update)
            side = side_seen(rule.sight, adopting, watched, thresholds[np.uint64(code // KIND)])
            limit = peek(rule.limits, 3 * (code & STANCE) + side)

        flips = choice >= limit
        moved = peek(codes, partner)
        poke(codes, partner, code)
        poke(codes, place, moved ^ flips)
        adopters += (code ^ flips) - code
        updates += is_update
        event += 1
        if views is not None and (moved ^ flips ^ code) & ADOPTS:
            change = 1 - 2 * (code & ADOPTS)
            show_change(views, place, change)
            if not is_update:
                show_change(views, partner, -change)
        if tracks is not None and flips and len(tracks.changed):
            tracks.changed[code // KIND] = events.now.clock + updates
    progress.adopters = adopters
    move_on(events, ties.size, event, updates)
