"""The square lattice."""

from __future__ import annotations

import dataclasses
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

from ..._base import InputError, Parameter, assign, flag, symbols_in, whole
from .base import Population


class _Shape(NamedTuple):
    radius: int
    has_corners: bool


#: The neighbourhoods, by their size.
_SHAPES = {
    4: _Shape(1, False),
    8: _Shape(1, True),
    12: _Shape(2, False),
    24: _Shape(2, True),
    48: _Shape(3, True),
}


@dataclass(frozen=True)
class Lattice(Population):
    """A square lattice, whose sites are numbered row by row.

    Parameters
    ----------
    side
        The number of sites along each side.
    neighbors
        4 or 12 (von Neumann, radius 1 or 2), or 8, 24 or 48 (Moore, radius 1, 2 or 3). For
        formulas it may be a SymPy symbol.
    periodic
        Whether the edges wrap round. If not, sites near an edge have fewer neighbours.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> print(tm.Lattice(100, neighbors=24, periodic=False))
    open 100 × 100 lattice, 24 neighbors
    """

    side: int
    neighbors: int = 8
    periodic: bool = dataclasses.field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        assign(self, side=whole("side", self.side), periodic=flag("periodic", self.periodic))
        if not symbols_in(self.neighbors):
            self._check_neighborhood()
        elif not self.periodic:
            raise InputError("an open lattice needs a number of neighbors, to count its edges")

    def _check_neighborhood(self) -> None:
        if self.neighbors not in list(_SHAPES):
            raise InputError(
                f"a lattice has 4, 8, 12, 24 or 48 neighbors, not {self.neighbors}; "
                "for other numbers use a well-mixed population of a given size"
            )
        assign(self, neighbors=int(self.neighbors))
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
    def _shape(self) -> _Shape:
        if symbols_in(self.neighbors):
            raise InputError(f"this needs a number of neighbors, not the symbolic {self.neighbors}")
        return _SHAPES[self.neighbors]

    @property
    def radius(self) -> int:
        """How far the neighbourhood reaches along a row."""
        return self._shape.radius

    @cached_property
    def offsets(self) -> tuple[tuple[int, int], ...]:
        """The (row, column) steps from a site to its neighbours."""
        radius, has_corners = self._shape
        return tuple(
            (down, right)
            for down, right in product(range(-radius, radius + 1), repeat=2)
            if (down or right) and (has_corners or abs(down) + abs(right) <= radius)
        )

    @property
    def degree_shares(self) -> dict[Any, Parameter]:
        if self.periodic:
            return {self.neighbors: Fraction(1)}
        # One coordinate stands for all that are out of the edges' reach.
        radius = self.radius
        side = self.side
        lines = dict.fromkeys([*range(radius), *range(side - radius, side)], 1)
        lines[radius] = side - 2 * radius
        sites: Counter[int] = Counter()
        for row, column in product(lines, repeat=2):
            degree = sum(
                0 <= row + down < side and 0 <= column + right < side
                for down, right in self.offsets
            )
            sites[degree] += lines[row] * lines[column]
        return {degree: Fraction(count, self.size) for degree, count in sorted(sites.items())}

    def __str__(self) -> str:
        edges = "periodic" if self.periodic else "open"
        return f"{edges} {self.side} × {self.side} lattice, {self.neighbors} neighbors"
