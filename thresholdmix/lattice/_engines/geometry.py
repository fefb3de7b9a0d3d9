"""A square lattice's neighbourhoods, as steps in a flat array of sites."""

from __future__ import annotations

from functools import lru_cache
from itertools import product

import numpy as np

from ..._base import InputError, Integers, require_memory
from ...model import Lattice, Network, Population, networks

MAX_SIDE = 2**16 - 1


@lru_cache(maxsize=16)
def zone_steps(lattice: Lattice) -> tuple[Integers, Integers]:
    """For each of `events.zone`'s zones, the steps to the neighbours, and how many there are."""
    side = lattice.side
    radius = lattice.radius
    if side > MAX_SIDE:
        raise InputError(f"the side can be at most {MAX_SIDE:,}; use a smaller one")
    lines = [*range(radius, -1, -1), *range(side - radius, side)]
    steps = np.zeros((len(lines) ** 2, lattice.neighbors), np.int64)
    degrees = np.zeros(len(steps), np.int64)
    for zone, (row, column) in enumerate(product(lines, repeat=2)):
        own = [
            ((row + down) % side - row) * side + (column + right) % side - column
            for down, right in lattice.offsets
            if lattice.periodic or (0 <= row + down < side and 0 <= column + right < side)
        ]
        steps[zone, : len(own)] = own
        degrees[zone] = len(own)
    return steps, degrees


def padded_sites(lattice: Lattice, dtype: np.dtype) -> Integers:
    """An array of sites with room around it, so that its `word_strips` can be read at any site."""
    padding = lattice.radius * (lattice.side + 1) + 8
    return np.zeros(lattice.size + 2 * padding, dtype)[padding:-padding]


def network_of(population: Population) -> Network | None:
    """The ties as a table, or None if the population has no places."""
    if isinstance(population, Lattice):
        needed = 50 * population.neighbors * population.size
        require_memory(needed, "this rule on a lattice", "use a smaller side")
        return networks.from_lattice(population)
    return population if isinstance(population, Network) else None
