"""Populations: how many individuals there are, and whom each one watches."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any

from ._checks import InputError, Parameter, assign, flag, symbols_in, whole
from ._degrees import Degrees, DegreeTable

#: For each number of neighbours: the radius, and whether the corners of the square belong.
_SHAPES = {4: (1, False), 8: (1, True), 12: (2, False), 24: (2, True), 48: (3, True)}


class Population(ABC):
    """Who watches whom. `size` is the number of individuals, or None if there is no limit."""

    size: Any

    @property
    @abstractmethod
    def degree_shares(self) -> dict[Any, Parameter]:
        """For each number of neighbours, the share of places that have so many."""

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The parameters by name."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}  # type: ignore[arg-type]

    def _replace(self, **parameters: Parameter) -> Population:
        return dataclasses.replace(self, **parameters)  # type: ignore[type-var]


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


@dataclass(frozen=True)
class WellMixed(Population):
    """A population whose members meet new neighbours at every update.

    Neighbours are drawn with replacement from everybody, so each adopts with chance y exactly.

    Parameters
    ----------
    size
        The number of individuals. Formulas and the ODE need none.
    neighbors
        How many are met: a whole number, a SymPy symbol, or ``math.inf`` for everybody. It may
        also vary: `PoissonDegrees`, `PowerLawDegrees`, or a dict of weights by degree.
    """

    size: int | None = None
    neighbors: Any = 8

    def __post_init__(self) -> None:
        if self.size is not None:
            assign(self, size=whole("size", self.size))
        if isinstance(self.neighbors, Mapping):
            assign(self, neighbors=DegreeTable(tuple(self.neighbors.items())))
        elif self.neighbors == math.inf:
            assign(self, neighbors=math.inf)
        elif not (symbols_in(self.neighbors) or isinstance(self.neighbors, Degrees)):
            assign(self, neighbors=whole("neighbors", self.neighbors))

    @property
    def degree_shares(self) -> dict[Any, Parameter]:
        varies = isinstance(self.neighbors, Degrees)
        return self.neighbors.shares if varies else {self.neighbors: Fraction(1)}

    @property
    def parameters(self) -> dict[str, Parameter]:
        return super().parameters | getattr(self.neighbors, "parameters", {})

    def _replace(self, **parameters: Parameter) -> Population:
        own = {name: parameters.pop(name) for name in ("size", "neighbors") if name in parameters}
        if parameters:
            own["neighbors"] = dataclasses.replace(
                own.get("neighbors", self.neighbors), **parameters
            )
        return super()._replace(**own)

    def __str__(self) -> str:
        size = "" if self.size is None else f" of {self.size}"
        if self.neighbors == math.inf:
            return f"complete graph{size}"
        return f"well-mixed population{size}, {self.neighbors} neighbors"


@dataclass(frozen=True)
class Complete(WellMixed):
    """The complete graph of Granovetter's model: everybody sees the overall adoption y.

    That share includes oneself, as in the paper's master equation.
    """

    neighbors: Any = dataclasses.field(default=math.inf, init=False, repr=False)

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {"size": self.size}
