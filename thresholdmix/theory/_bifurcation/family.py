"""A model with some parameters left free."""

from __future__ import annotations

import re
from typing import Any

from ..._base import InputError, Range, choice, number, symbols_in
from ...model import Model
from ...model._internal import PAPERS_RULE, checked

_DISCRETE = ("side", "size", "neighbors", "periodic", "ties", "least", "most", *PAPERS_RULE)


def parameter_name(model: Model, vary: Any) -> str:
    """`vary` is a parameter's name, or the symbol that stands in its place."""
    named = checked(model).parameters
    if symbols_in(vary):
        vary = next((name for name, value in named.items() if value == vary), str(vary))
    if vary == "neighbors":
        raise InputError("neighbors cannot vary continuously; use smallest_bistable_neighborhood")
    return choice("parameter to vary", vary, [name for name in named if name not in _DISCRETE])


def search_range(model: Model, name: str, between: Range | None) -> Range:
    """`between`, checked, or else a range that is likely to hold all the folds."""
    if between is None:
        between = _usual_range(model, name)
    try:
        low, high = between
    except (TypeError, ValueError):
        raise InputError(f"give the range of {name} as (low, high), not {between!r}") from None
    low, high = number(f"the least {name}", low), number(f"the greatest {name}", high)
    if low >= high:
        raise InputError(f"the range of {name} must rise, unlike {low:g} to {high:g}")
    return low, high


def _usual_range(model: Model, name: str) -> Range:
    kind, group = re.fullmatch(r"(.*?)(\d*)", name).groups()  # type: ignore[union-attr]
    usual = {"mean": (-0.25, 1.25), "value": (-0.25, 1.25), "sd": (0.01, 1.0), "weight": (0.0, 1.0)}
    usual |= {"mean_degree": (0.1, 30.0), "exponent": (0.0, 5.0), "mixing": (0.05, 3.0)}
    if kind in usual:
        return usual[kind]
    anchor = {"low": "high" + group, "high": "low" + group}.get(kind, name)
    value: Any = model.parameters.get(anchor, model.parameters[name])
    if symbols_in(value):
        raise InputError(f"no range is usual for {name}; give one")
    value = float(value)
    if anchor != name and anchor in model.parameters:
        return (value - 2, value - 0.001) if kind == "low" else (value + 0.001, value + 2)
    return (value - 1, value + 1) if kind == "loc" or value <= 0 else (value / 10, value * 5)
