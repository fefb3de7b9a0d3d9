"""Which parameters a topic varies."""

from __future__ import annotations

from typing import Any

import sympy

from ..._base import symbols_in
from ...model import Constant, Model, Triangular
from ...model._internal import distribution_of
from .._symbolic.formulas import drift
from .._symbolic.names import Names, symbols_of
from .threshold_names import is_family


def _varied_symbols(model: Model) -> list[sympy.Symbol]:
    """The model's symbols that can move an equilibrium continuously, in its order."""
    others = [model.mixing, getattr(model.population, "neighbors", None)]
    if model.intervention and not model.intervention.committed:
        others.append(model.intervention.share)
    left_out = set().union(*map(symbols_in, others))
    return [symbol for symbol in symbols_of(model) if symbol not in left_out]


def unknowns_of(model: Model) -> list[sympy.Symbol]:
    """Those that are left in the drift. If everybody is committed, for example, none is."""
    symbols = _varied_symbols(model)
    left = drift(model).free_symbols if symbols else set()
    return [symbol for symbol in symbols if symbol in left]


def smooth_parameters(model: Model, count: int) -> list[Any] | None:
    """The model's first symbols, and then the names of its thresholds' numbers. None if too few."""
    named = model.parameters
    shared = [named[name] for name in named if name.rstrip("0123456789") == "value"]
    jumping = set().union(*map(symbols_in, shared))
    found: list[Any] = [symbol for symbol in _varied_symbols(model) if symbol not in jumping]
    thresholds = distribution_of(model)
    if is_family(thresholds) and not isinstance(thresholds, Constant | Triangular):
        found += [name for name, value in thresholds.parameters.items() if not symbols_in(value)]
    return found[:count] if len(found) >= count else None


def any_parameters(names: Names, count: int) -> list[sympy.Symbol]:
    """For a model that has too few of its own."""
    return [names.symbol(name, real=True) for name in ("theta", "eta")[:count]]
