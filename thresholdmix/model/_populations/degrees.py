"""Distributions of the number of neighbours. An individual with none sees a share of 0."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ..._base import InputError, Parameter, assign, exact, parameter, show, whole

MAX_NEIGHBORS = 20_000


class Degrees(ABC):
    #: Whether `shares` is rounded or cut off, so that nothing is proved for the true law.
    rounded = True

    @property
    @abstractmethod
    def shares(self) -> dict[Any, Parameter]:
        """The share of each degree."""

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The parameters by name."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}  # type: ignore[arg-type]


@dataclass(frozen=True)
class PoissonDegrees(Degrees):
    """Poisson degrees, for a `WellMixed` population.

    In numbers, degrees rarer than 1e-20 are left out.

    Parameters
    ----------
    mean_degree
        The mean number of neighbours, up to 1,000.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> round(tm.PoissonDegrees(2).shares[0], 4)
    0.1353
    """

    mean_degree: Parameter

    def __post_init__(self) -> None:
        mean = parameter("mean_degree", self.mean_degree, low=0, high=1000)
        assign(self, mean_degree=mean)

    @cached_property
    def shares(self) -> dict[Any, Parameter]:
        from scipy.special import gammaln, xlogy

        mean = float(self.mean_degree)
        degrees = np.arange(int(mean + 12 * math.sqrt(mean) + 30))
        shares = np.exp(xlogy(degrees, mean) - mean - gammaln(degrees + 1))
        shares /= shares.sum()
        return {degree: share for degree, share in enumerate(shares.tolist()) if share > 1e-20}

    def __str__(self) -> str:
        return f"Poisson({show(self.mean_degree)})"


@dataclass(frozen=True)
class PowerLawDegrees(Degrees):
    """Degrees n with shares proportional to a power of n, for a `WellMixed` population.

    Parameters
    ----------
    exponent
        The shares fall as n to the minus this.
    least
        The least degree.
    most
        The greatest degree.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> round(tm.PowerLawDegrees(2, least=1, most=2).shares[1], 4)
    0.8
    """

    exponent: Parameter
    least: int = 1
    most: int = 100

    def __post_init__(self) -> None:
        exponent = parameter("exponent", self.exponent)
        least = whole("least", self.least)
        assign(self, exponent=exponent, least=least, most=whole("most", self.most, low=least))
        if self.most > MAX_NEIGHBORS:
            raise InputError(f"most can be {MAX_NEIGHBORS:,} at the most, not {self.most:,}")

    @cached_property
    def shares(self) -> dict[Any, Parameter]:
        from scipy.special import softmax

        degrees = range(self.least, self.most + 1)
        shares = softmax(-float(self.exponent) * np.log(degrees))
        return dict(zip(degrees, shares.tolist(), strict=True))

    def __str__(self) -> str:
        return f"power-law({show(self.exponent)}, {self.least} to {self.most})"


@dataclass(frozen=True)
class DegreeTable(Degrees):
    """Pairs of a degree and its weight. Users pass a dict, which becomes this."""

    pairs: tuple[tuple[int, Parameter], ...]
    rounded = False

    def __post_init__(self) -> None:
        weights = {
            whole("a degree", degree, low=0): exact(parameter("a degree's weight", weight, low=0))
            for degree, weight in self.pairs
        }
        total = sum(weights.values(), Fraction())
        if total == 0:
            raise InputError("a table of degrees needs at least one weight above 0")
        used = [(degree, weight) for degree, weight in sorted(weights.items()) if weight != 0]
        assign(self, pairs=tuple((degree, weight / total) for degree, weight in used))

    @property
    def shares(self) -> dict[Any, Parameter]:
        return dict(self.pairs)

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {}

    def __str__(self) -> str:
        return f"{min(self.shares)} to {max(self.shares)}"


def require_supported(degrees: Iterable[int]) -> None:
    if max(degrees) > MAX_NEIGHBORS:
        raise InputError(f"at most {MAX_NEIGHBORS:,} neighbors are supported; use inf for more")
