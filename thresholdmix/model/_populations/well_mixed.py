"""Populations without places."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..._base import Parameter, assign, symbols_in, whole
from .base import Population
from .degrees import Degrees, DegreeTable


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
