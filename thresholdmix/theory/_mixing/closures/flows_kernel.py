"""The inflows and rates of outflow of `Counts` and `Cluster`, which solvers ask for many times.

Each array that varies has the case on its first axis. A direction is 0 for adopting and 1 for
rejecting, like the state that it leaves.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._base import Booleans, Floats, Integers
from ...._base.compiled import kernel
from .base import TINY


class Patterns(NamedTuple):
    """The kinds of pattern in a window. Indices are unsigned, to spare the test for their sign."""

    #: By [kind, site]: the site's state, and the kind that its flip makes.
    bits: Integers
    flipped: Integers
    #: By [kind, site of the rim]: the part of the pattern that the site's own window holds too.
    overlap: Integers
    #: By kind: the centre's state and count, as one number.
    cell: Integers
    #: By site.
    is_neighbor: Booleans
    #: A matrix in CSR form, which sums the chances of the kinds to those of the overlaps.
    row_starts: Integers
    columns: Integers
    shares: Floats


@kernel
def count_flows(
    states: Floats,
    table: Floats,
    factors: Floats,
    count_rates: Floats,
    arrivals: Floats,
    mixing: Floats,
    inflow: Floats,
    rate: Floats,
) -> None:
    """Fill in the start of each row of `inflow` and `rate`, which runs over [group, state, cell].

    People flip with the chances in `table`, times the `factors` for their state. Their counts
    change at `count_rates`, by [direction, state, cell], and exchanges take them to each cell at
    the rates `arrivals`.
    """
    groups, _, cells = table.shape
    for case in range(len(states)):
        for row in range(2 * groups):
            group, own, other = row >> 1, row & 1, ~row & 1
            first, first_of_other = row * cells, (row ^ 1) * cells
            people = 0.0
            for cell in range(cells):
                people += states[case, first + cell]
            from_below = 0.0
            for cell in range(cells):
                at = first + cell
                rise, fall = count_rates[case, 0, own, cell], count_rates[case, 1, own, cell]
                flip = table[group, own, cell] * factors[case, own]
                rate[case, at] = flip + rise + fall + 2 * mixing[case]
                flip_back = table[group, other, cell] * factors[case, other]
                flipped = states[case, first_of_other + cell] * flip_back
                inflow[case, at] = flipped + people * arrivals[case, cell] + from_below
                from_below = states[case, at] * rise
                if cell:
                    inflow[case, at - 1] += states[case, at] * fall


@kernel
def pattern_flows(
    states: Floats,
    patterns: Patterns,
    at_centre: Floats,
    newcomers: Floats,
    at_rim: Floats,
    inflow: Floats,
    rate: Floats,
    neighbor_flips: Floats,
    cell_chances: Floats,
) -> None:
    """Add to the end of each row of `inflow` and `rate`, which runs over the kinds of pattern.

    A centre flips at the rate `at_centre` for its cell, and exchanges change any site at the rate
    `newcomers` for its state. `at_rim` is scratch, for each overlap's rate. The flips of neighbours
    are added up by [direction, centre's cell], and the patterns' chances by that cell.
    """
    kinds, sites = patterns.bits.shape
    first = np.uint64(states.shape[1] - kinds)
    for case in range(len(states)):
        for overlap in range(len(at_rim)):
            chance = flips = 0.0
            for entry in range(patterns.row_starts[overlap], patterns.row_starts[overlap + 1]):
                column = patterns.columns[entry]
                part = patterns.shares[entry] * states[case, first + column]
                chance += part
                flips += part * at_centre[case, patterns.cell[column]]
            at_rim[overlap] = flips / (chance + TINY)
        for kind in range(np.uint64(kinds)):
            cell = patterns.cell[kind]
            chance = states[case, first + kind]
            cell_chances[case, cell] += chance
            for site in range(sites):
                bit = patterns.bits[kind, site]
                own = at_rim[patterns.overlap[kind, site - 1]] if site else at_centre[case, cell]
                speed = own + newcomers[case, bit]
                rate[case, first + kind] += speed
                inflow[case, first + patterns.flipped[kind, site]] += speed * chance
                if patterns.is_neighbor[site]:
                    neighbor_flips[case, bit, cell] += speed * chance
