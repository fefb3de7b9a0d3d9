"""Populations: how many individuals there are, and whom each one watches."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from typing import Any

from ..._base import Parameter


class Population(ABC):
    """Who watches whom: the base of `Lattice`, `Network`, `WellMixed` and `Complete`.

    Attributes
    ----------
    size : int or None
        The number of individuals, or None if there is no limit.
    """

    size: Any
    #: Whether ties differ in weight, and whether some run one way only.
    weighted = False
    directed = False

    @property
    def _complete(self) -> bool:
        """Whether everybody sees everybody."""
        return getattr(self, "neighbors", None) == math.inf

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
