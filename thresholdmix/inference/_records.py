"""What each person saw and did, reduced to what the likelihood needs.

A threshold matters only through where it lies among the values that its owner saw. So those values
cut the line of thresholds into a few classes for each person. Within a class, the person's record
is a count of updates by state, side and outcome: its pattern. Many people share the same classes
and patterns, so each is kept once.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._base import Booleans, Floats, Integers
from ..model import Mixture, Model, Thresholds
from ..model._internal import Rule, as_network, node_flags

# Weighted shares that differ only by rounding are one value.
_DIGITS = 12


class Updates(NamedTuple):
    """One entry for each person and period in which that person could have changed."""

    person: Integers
    seen: Floats
    #: 2 * state + whether it changed.
    outcome: Integers

    def of_every(self, nth: int) -> Updates:
        """Those of one person in so many."""
        kept = self.person % nth == 0
        return Updates(*(column[kept] for column in self))


class Records(NamedTuple):
    #: The values that anybody saw, rising.
    values: Floats
    #: Whether many can share a threshold. Each value then has a cut on either side, and not one.
    has_jumps: bool
    #: By [class, lower or upper]: its two cuts. Cut 0 is minus infinity, and the last is infinity.
    classes: Integers
    #: By [pattern, side, state, whether it changed].
    patterns: Floats
    #: A term is one class of one person. A person's terms lie together.
    class_of: Integers
    pattern_of: Integers
    #: By person: who it is, and the number of their terms.
    people: Integers
    terms: Integers


def can_be_shared(thresholds: Thresholds) -> bool:
    """Whether many can have the very same threshold."""
    if isinstance(thresholds, Mixture):
        return any(map(can_be_shared, thresholds.components))
    return thresholds._has_jumps or bool(thresholds._mass(thresholds._landmarks()).any())


def updates_in(states: Booleans, model: Model) -> Updates:
    """From the states by [period, person]."""
    network = as_network(model.population)
    watches = (network if network.weighted else network.unweighted()).watches
    watched = watches @ np.ones(network.size)
    scale = 1.0 if model.absolute else np.where(watched > 0, watched, 1)
    free = np.ones(network.size, bool)
    if model.committed is not None:
        free = ~node_flags(model.committed, network, "commitment")

    parts = []
    for before, after in pairwise(states):
        seen = watches @ before.astype(float) / scale
        people = np.flatnonzero(free & ~before if Rule.of(model).one_way else free)
        outcome = 2 * before.astype(np.int8) + (before != after)
        parts.append((people, seen[people], outcome[people]))
    person, seen, outcome = map(np.concatenate, zip(*parts, strict=True))
    return Updates(person, seen.round(_DIGITS) if network.weighted else seen, outcome)


def records_of(updates: Updates, has_jumps: bool) -> Records:
    # A sight is one value that one person saw. They are ordered by person, and then by value.
    values, value_of = np.unique(updates.seen, return_inverse=True)
    sights, sight_of = np.unique(updates.person * len(values) + value_of, return_inverse=True)
    person, value = np.divmod(sights, len(values))
    people, first, sights_each = np.unique(person, return_index=True, return_counts=True)

    # By [sight, outcome]: the person's updates at this value, at lower ones and at higher ones.
    at = np.bincount(4 * sight_of + updates.outcome, minlength=4 * len(sights))
    at = at.reshape(-1, 4).astype(np.int16)
    earlier = at.cumsum(axis=0, dtype=np.int32) - at
    lower = (earlier - earlier[first].repeat(sights_each, axis=0)).astype(np.int16)
    in_all = np.add.reduceat(at, first, dtype=np.int16)
    higher = in_all.repeat(sights_each, axis=0) - lower - at

    cuts_each = 2 if has_jumps else 1
    cut_below = 1 + cuts_each * value
    cut_above = cut_below + cuts_each - 1
    next_cut = np.roll(cut_below, -1)
    next_cut[first + sights_each - 1] = 1 + cuts_each * len(values)
    none = np.zeros_like(at)
    groups = [
        _Terms(people, 0 * first, cut_below[first], np.hstack([0 * in_all, 0 * in_all, in_all])),
        _Terms(person, cut_above, next_cut, np.hstack([lower + at, none, higher])),
    ]
    if has_jumps:
        groups.append(_Terms(person, cut_below, cut_above, np.hstack([lower, at, higher])))
    terms = _Terms(*map(np.concatenate, zip(*groups, strict=True)))

    order = np.argsort(terms.person, kind="stable")
    classes, class_of = _distinct(np.column_stack([terms.lower_cut, terms.upper_cut]))
    patterns, pattern_of = _distinct(terms.pattern)
    return Records(
        values=values,
        has_jumps=has_jumps,
        classes=classes,
        patterns=patterns.reshape(-1, 3, 2, 2).astype(float),
        class_of=class_of[order],
        pattern_of=pattern_of[order],
        people=people,
        terms=1 + cuts_each * sights_each,
    )


class _Terms(NamedTuple):
    person: Integers
    lower_cut: Integers
    upper_cut: Integers
    #: The updates in which what was seen lay below, at and above a threshold of this class.
    pattern: Integers


def _distinct(rows: Integers) -> tuple[Integers, Integers]:
    """The distinct rows, and which of them each row is. Hashing is much quicker than `unique`."""
    frame = pd.DataFrame(rows, copy=False)
    which = frame.groupby(list(frame.columns), sort=False).ngroup().to_numpy()
    distinct = np.empty((which.max() + 1, rows.shape[1]), rows.dtype)
    distinct[which] = rows
    return distinct, which
