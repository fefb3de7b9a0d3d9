"""Models as plain data for the records of results, and back."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from .._base import InputError, choice, is_sympy, symbols_in
from ._intervention import Intervention
from ._model import PAPERS_RULE, Model, extensions
from ._populations.degrees import DegreeTable, PoissonDegrees, PowerLawDegrees
from ._populations.lattice import Lattice
from ._populations.node_values import node_flags
from ._populations.well_mixed import Complete, WellMixed
from ._thresholds.base import Thresholds
from ._thresholds.empirical import Empirical
from ._thresholds.families import Constant, Normal, Uniform
from ._thresholds.mixture import Mixture

_MOST_STORED = 10_000
_THRESHOLDS = Normal, Uniform, Constant, Mixture
_POPULATIONS = Lattice, WellMixed, Complete, PoissonDegrees, PowerLawDegrees, DegreeTable
_KINDS: dict[str, Any] = {
    kind.__name__: kind for kind in (Model, Intervention, *_THRESHOLDS, *_POPULATIONS)
}


def describe(value: Any) -> Any:
    """JSON data for a model or any part of one. A part made of code is described, not stored."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        value = value.item()
    if isinstance(value, Fraction):
        return {"kind": "Fraction", "numerator": value.numerator, "denominator": value.denominator}
    if isinstance(value, list | tuple | np.ndarray):
        return [describe(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return "inf" if value == math.inf else value
    name = type(value).__name__
    if _KINDS.get(name) is type(value):
        fields = [field.name for field in value.__dataclass_fields__.values() if field.init]
        if isinstance(value, Model):
            fields = [
                name for name in fields if name not in PAPERS_RULE or name in extensions(value)
            ]
        data = {"kind": name} | {field: describe(getattr(value, field)) for field in fields}
        if "committed" in data and isinstance(value, Model):
            data["committed"] = describe_nodes(value.committed, value)
        return data
    if type(value) is Empirical and len(value.values) <= _MOST_STORED:
        return {"kind": name, "values": value.values.tolist()}
    if hasattr(value, "_digest"):
        return {"kind": "Custom", "description": str(value), "digest": value._digest}
    if isinstance(value, range) or hasattr(value, "__array__"):
        return describe(np.asarray(value))
    if is_sympy(value) and symbols_in(value):
        from .._base import to_tree

        return {"kind": "SymPy", "tree": to_tree(value)}
    if not is_sympy(value) and (family := _scipy_family(value)):
        parameters = {key: describe(item) for key, item in value.parameters.items()}
        return {"kind": "scipy.stats", "name": family, "parameters": parameters}
    custom = {"kind": "Custom", "description": str(value)}
    if isinstance(value, Thresholds) and not any(map(symbols_in, value.parameters.values())):
        # Two distributions made of code can print alike.
        custom["cdf"] = value.cdf(np.linspace(0, 1, 25)).round(10).tolist()
    return custom


def describe_nodes(given: Any, model: Model) -> Any:
    """Yes or no for each node, as text of 1s and 0s."""
    flags = node_flags(given, model.population, "state")
    return {"kind": "Flags", "flags": (flags.view(np.uint8) + ord("0")).tobytes().decode()}


def restore(data: Any) -> Any:
    """The inverse of `describe`."""
    if isinstance(data, list):
        return [restore(item) for item in data]
    if not isinstance(data, dict):
        return math.inf if data == "inf" else data
    fields = dict(data)
    kind = choice(
        "kind of part",
        fields.pop("kind"),
        [*_KINDS, "Empirical", "Flags", "Fraction", "scipy.stats", "SymPy", "Custom"],
    )
    if kind == "Custom":
        raise InputError(f"a record cannot rebuild {data['description']}; pass the model itself")
    if kind == "SymPy":
        from .._base import from_tree

        return from_tree(fields["tree"])
    if kind == "Empirical":
        return Empirical(**fields)
    if kind == "Flags":
        return np.frombuffer(fields["flags"].encode(), np.uint8) == ord("1")
    if kind == "Fraction":
        return Fraction(**fields)
    if kind == "scipy.stats":
        parameters = {key: restore(item) for key, item in fields["parameters"].items()}
        return scipy_families()[fields["name"]](**parameters)
    return _KINDS[kind](**{name: restore(item) for name, item in fields.items()})


def scipy_families() -> dict[str, Any]:
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    return {name: family for name, family in vars(stats).items() if isinstance(family, kinds)}


def _scipy_family(thresholds: Any) -> str | None:
    family: Any = getattr(getattr(thresholds, "distribution", None), "dist", None)
    name = getattr(family, "name", None)
    return name if name and type(scipy_families().get(name)) is type(family) else None
