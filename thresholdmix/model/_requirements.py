"""What a level may require of a model, and the variants of it that levels work with."""

from __future__ import annotations

import math
from typing import Any

from .._base import InputError, symbols_in
from ._model import Model, extensions
from ._populations.network import Network
from ._populations.well_mixed import WellMixed
from ._thresholds.empirical import PerNode


def well_mixed_rule(model: Model) -> Model:
    """`model`, if the well-mixed levels can honour all of it."""
    refused = extensions(checked(model))
    if model.updating == "poisson":
        del refused["updating"]
    if model.population.weighted:
        refused["weights"] = "weighted ties (network.unweighted() or --unweighted drops them)"
    if refused:
        raise InputError(
            f"the well-mixed theory cannot honour {' or '.join(refused.values())}; simulate "
            "individuals at the lattice level instead"
        )
    return model


def unweighted(model: Model) -> Model:
    population = checked(model).population
    if isinstance(population, Network) and population.weighted:
        return model.replace(population=population.unweighted())
    return model


def for_equilibria(model: Model, remedy: str) -> Model:
    """The model whose mean field has this one's equilibria. Clocks and starts do not move them."""
    plain = unweighted(model).replace(updating="random", intervention=None)
    obstacles = list(extensions(plain).values())
    if model.intervention and model.intervention.committed:
        obstacles.append("committed converts")
    if obstacles:
        raise InputError(
            f"there are no mean-field equilibria to aim for with {' or '.join(obstacles)}; {remedy}"
        )
    return plain


def among_strangers(model: Model, neighbors: Any) -> Model:
    """The same people without number, who meet `neighbors` new ones at every update."""
    thresholds = checked(model).thresholds
    if isinstance(thresholds, PerNode):
        thresholds = thresholds._as_sample()
    return model.replace(thresholds=thresholds, population=WellMixed(neighbors=neighbors), mixing=0)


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
    return getattr(model.population, "neighbors", None) == math.inf
