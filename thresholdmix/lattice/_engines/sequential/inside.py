"""Events away from a lattice's edges: neighbours are counted a row at a time, and a table decides.

An event's grade is the number of the rule's limits that its choice reaches, so an exchange has the
grade 0. Grades are worked out for a whole batch, which vectorises.
"""

from __future__ import annotations

from typing import NamedTuple

from ...._base import Integers
from ...._base.compiled import (
    count_bits,
    helper,
    inlined,
    keep_rolled,
    load_word,
    peek,
    poke,
    prefetch,
    stay_apart,
)
from ..events import LATER, Events
from ..geometry import Square, is_inside

#: There are no more grades than this. An event at an edge has as many added.
GRADES = 8


class Inside(NamedTuple):
    square: Square
    #: For each word of neighbours, the step to it and its mask. There are three or more.
    offsets: Integers
    masks: Integers
    #: The limits that part the grades.
    limits: Integers
    #: The change of state, by [code, adopting neighbours, grade].
    changes: Integers


@inlined
def grade(inside: Inside, events: Events) -> None:
    """Leave the batch's grades in `events.spare`."""
    grades = events.spare
    for event in range(len(grades)):
        grades[event] = 0 if is_inside(inside.square, events.places[event]) else GRADES
    for limit in inside.limits:
        keep_rolled()
        for event in range(len(grades)):
            grades[event] += events.choices[event] >= limit


@helper
def run_inside(
    inside: Inside, codes: Integers, visible: Integers, events: Events, first: int, end: int
) -> tuple[int, int, int]:
    """Run the events from `first` up to `end`, or up to one at an edge.

    Return the next event, the number of updates, and the gain in adopters.
    """
    stay_apart()
    offsets, masks, changes = inside.offsets, inside.masks, inside.changes
    places, partners, grades = events.places, events.partners, events.spare
    counts = changes.shape[1]
    event = first
    updates = gain = 0
    while event < end:
        own_grade = peek(grades, event)
        if own_grade >= GRADES:
            break
        place = peek(places, event)
        partner = peek(partners, event)
        later = peek(places, event + LATER)
        prefetch(codes, peek(partners, event + LATER))
        count = 0
        for word in range(3):
            count += _count_word(visible, place, later, peek(offsets, word), peek(masks, word))
        for word in range(3, len(offsets)):
            keep_rolled()
            count += _count_word(visible, place, later, peek(offsets, word), peek(masks, word))
        code = peek(codes, place)
        change = peek(changes, (code * counts + count) * GRADES + own_grade)
        moved = peek(codes, partner)
        poke(codes, partner, code)
        poke(codes, place, moved + change)
        gain += change
        updates += own_grade > 0
        event += 1
    return event, updates, gain


@inlined
def _count_word(visible: Integers, place: int, later: int, offset: int, mask: int) -> int:
    prefetch(visible, later + offset)
    return count_bits(load_word(visible, place + offset) & mask)
