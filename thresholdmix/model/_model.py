"""The model that every level reads."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from ._checks import InputError, Parameter, assign, choice, parameter, show, symbols_in
from ._foreign import as_thresholds
from ._populations import Population
from ._rule import TIE_FLIPS


@dataclass(frozen=True)
class Model:
    """Individuals with fixed thresholds, who update their state and now and then swap places.

    Parameters
    ----------
    thresholds
        `Normal`, `Uniform`, `Constant`, `Mixture`, a scipy.stats distribution, a sympy.stats
        variable, or a distribution function as a ``sympy.Lambda``.
    population
        `Lattice`, `WellMixed` or `Complete`.
    mixing
        The paper's μ: exchanges of two random individuals per update.
    ties
        What an update does when the share of adopting neighbours equals the threshold:
        ``"keep"`` the state, ``"adopt"``, ``"reject"``, or choose at ``"random"``.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(100), mixing=0.278)
    >>> print(model.replace(mean=0.6, side=50))
    Normal(0.6, 0.225) thresholds; periodic 50 × 50 lattice, 8 neighbors; mixing 0.278; ties keep
    """

    thresholds: Any
    population: Population
    _: KW_ONLY
    mixing: Parameter = 0.0
    ties: str = "keep"

    def __post_init__(self) -> None:
        if not isinstance(self.population, Population):
            raise InputError(
                "population must be one such as Lattice(100), WellMixed(neighbors=8) or "
                f"Complete(), not {self.population!r}"
            )
        if self.mixing == math.inf:
            raise InputError("mixing must be finite; for the limit use a well-mixed population")
        assign(
            self,
            thresholds=as_thresholds(self.thresholds),
            mixing=parameter("mixing", self.mixing, low=0),
            ties=choice("tie rule", self.ties, TIE_FLIPS),
        )

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The parameters of the model and of its parts, by the names that `replace` takes."""
        own = {name: value for name, value in vars(self).items() if name not in _PARTS}
        return self.thresholds.parameters | self.population.parameters | own

    def replace(self, **changes: Any) -> Model:
        """A copy with other `parameters`, or with other thresholds or another population."""
        model = dataclasses.replace(
            self, **{name: changes.pop(name) for name in vars(self) if name in changes}
        )
        for name in changes:
            choice("parameter", name, model.parameters)
        parts = {}
        for part_name in _PARTS:
            part = getattr(model, part_name)
            if own := {name: changes[name] for name in part.parameters if name in changes}:
                parts[part_name] = part._replace(**own)
        return dataclasses.replace(model, **parts)

    def __str__(self) -> str:
        return (
            f"{self.thresholds} thresholds; {self.population}; "
            f"mixing {show(self.mixing)}; ties {self.ties}"
        )


_PARTS = ("thresholds", "population")


def checked(model: Any) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"the first argument must be a Model, not {model!r}")
    return model


def numeric(model: Any) -> Model:
    """`model`, if it has no symbols."""
    names = [name for name, value in checked(model).parameters.items() if symbols_in(value)]
    if names:
        raise InputError(
            f"this needs numbers, but the model is symbolic in {', '.join(names)}; "
            f"use model.replace({names[0]}=...)"
        )
    return model


def finite_size(model: Model) -> int:
    """The number of individuals, for a level that counts them."""
    size = numeric(model).population.size
    if size is None:
        raise InputError(
            "this level needs a finite population; give it a size, as in WellMixed(10_000)"
        )
    return size


def sees_everybody(model: Model) -> bool:
    return math.inf in model.population.degree_shares
