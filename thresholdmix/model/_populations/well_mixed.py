"""Populations without places."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

from ..._base import Parameter, Symbolic, assign, symbols_in, whole
from .base import Population
from .degrees import Degrees, DegreeTable

#: A count, ``math.inf``, a symbol, a law of degrees, or weights by degree.
Neighbors: TypeAlias = float | Symbolic | Degrees | Mapping[int, Parameter]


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

    Examples
    --------
    >>> import thresholdmix as tm
    >>> print(tm.WellMixed(1000, neighbors=tm.PoissonDegrees(6)))
    well-mixed population of 1000, Poisson(6) neighbors
    """

    size: int | None = None
    neighbors: Neighbors = 8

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
        if isinstance(self.neighbors, Degrees):
            return self.neighbors.shares
        return {self.neighbors: Fraction(1)}

    @property
    def parameters(self) -> dict[str, Parameter]:
        return super().parameters | getattr(self.neighbors, "parameters", {})

    def _replace(self, **parameters: Parameter) -> Population:
        direct = {
            name: parameters.pop(name) for name in ("size", "neighbors") if name in parameters
        }
        if parameters:
            degrees: Any = direct.get("neighbors", self.neighbors)
            direct["neighbors"] = dataclasses.replace(degrees, **parameters)
        return super()._replace(**direct)

    def __str__(self) -> str:
        size = "" if self.size is None else f" of {self.size}"
        if self.neighbors == math.inf:
            return f"complete graph{size}"
        return f"well-mixed population{size}, {self.neighbors} neighbors"


@dataclass(frozen=True)
class Complete(WellMixed):
    """The complete graph of Granovetter's model: everybody sees the overall adoption y.

    That share includes oneself, as in the paper's master equation.

    Parameters
    ----------
    size
        The number of individuals. Formulas and the ODE need none.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> print(tm.Complete(100))
    complete graph of 100
    """

    neighbors: float = dataclasses.field(default=math.inf, init=False, repr=False)

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {"size": self.size}
