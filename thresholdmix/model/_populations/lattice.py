"""The square lattice."""

from __future__ import annotations

import dataclasses
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any

from ..._base import InputError, Parameter, assign, flag, whole
from .base import Population

#: For each number of neighbours: the radius, and whether the corners of the square belong.
_SHAPES = {4: (1, False), 8: (1, True), 12: (2, False), 24: (2, True), 48: (3, True)}


@dataclass(frozen=True)
class Lattice(Population):
    """A square lattice with `side` sites a side.

    Parameters
    ----------
    neighbors
        4 or 12 (von Neumann, radius 1 or 2), or 8, 24 or 48 (Moore, radius 1, 2 or 3).
    periodic
        Whether the edges wrap round. If not, sites near an edge have fewer neighbours.
    """

    side: int
    neighbors: int = 8
    periodic: bool = dataclasses.field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        if self.neighbors not in list(_SHAPES):
            raise InputError(
                f"a lattice has 4, 8, 12, 24 or 48 neighbors, not {self.neighbors}; "
                "for other numbers use a well-mixed population of a given size"
            )
        assign(
            self,
            side=whole("side", self.side),
            neighbors=int(self.neighbors),
            periodic=flag("periodic", self.periodic),
        )
        if self.side <= 2 * self.radius:
            raise InputError(
                f"a lattice of side {self.side} is too small for {self.neighbors} distinct "
                f"neighbors; use a side of at least {2 * self.radius + 1}, or fewer neighbors"
            )

    @property
    def size(self) -> int:
        """The number of sites."""
        return self.side**2

    @property
    def radius(self) -> int:
        """How far the neighbourhood reaches along a row."""
        return _SHAPES[self.neighbors][0]

    @cached_property
    def offsets(self) -> tuple[tuple[int, int], ...]:
        """The (row, column) steps from a site to its neighbours."""
        radius, corners = _SHAPES[self.neighbors]
        steps = product(range(-radius, radius + 1), repeat=2)
        return tuple(
            (a, b) for a, b in steps if (a or b) and (corners or abs(a) + abs(b) <= radius)
        )

    @property
    def degree_shares(self) -> dict[Any, Parameter]:
        if self.periodic:
            return {self.neighbors: Fraction(1)}
        # One coordinate stands for all that are out of the edges' reach.
        radius, side = self.radius, self.side
        lines = dict.fromkeys([*range(radius), *range(side - radius, side)], 1)
        lines[radius] = side - 2 * radius
        sites: Counter[int] = Counter()
        for row, column in product(lines, repeat=2):
            degree = sum(0 <= row + a < side and 0 <= column + b < side for a, b in self.offsets)
            sites[degree] += lines[row] * lines[column]
        return {degree: Fraction(count, self.size) for degree, count in sorted(sites.items())}

    def __str__(self) -> str:
        edges = "periodic" if self.periodic else "open"
        return f"{edges} {self.side} × {self.side} lattice, {self.neighbors} neighbors"
