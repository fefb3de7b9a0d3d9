"""Single results as JSON."""

from __future__ import annotations

import importlib
import json
import numbers
from typing import Any

from ..._base import FilePath, InputError
from ..._base.files import decode
from .._display import Displayed
from .plain_data import from_data, to_data
from .strict_json import parse_json

FORMAT_VERSION = 3

#: The public name of each kind of result, by the subpackage that offers it.
KINDS = {
    "ensemble": ("Trajectory", "Estimate"),
    "theory": (
        "Bifurcations",
        "CascadeWindow",
        "Derivation",
        "Distribution",
        "Equilibria",
        "Escapes",
        "FoldCurves",
        "Hysteresis",
        "Law",
        "LinearNoise",
        "MixingShifts",
        "Neighborhoods",
        "PassageTime",
        "Splitting",
    ),
    "lattice": (
        "Chances",
        "Fit",
        "History",
        "PhaseDiagram",
        "PhasePaths",
        "Projection",
        "Snapshots",
        "Targets",
    ),
    "inference": ("FittedModel",),
    "validation": ("Comparison", "Reproduction", "Validation"),
}
_HOMES = {kind: home for home, kinds in KINDS.items() for kind in kinds}
#: What reading a damaged file can raise.
DAMAGE = ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError


def is_result(value: Any) -> bool:
    kind = type(value)
    return kind.__name__ in _HOMES and kind.__module__.startswith("thresholdmix.")


def result_json(result: Any) -> bytes:
    data = {"format_version": FORMAT_VERSION, "kind": type(result).__name__} | to_data(result)
    return json.dumps(data, allow_nan=False).encode() + b"\n"


def from_json(content: bytes, path: FilePath) -> Any:
    try:
        data = parse_json(decode(content, path)[0], path)
        check_version(data.pop("format_version"), path)
        name = data.pop("kind")
        home = importlib.import_module(f"thresholdmix.{_HOMES[name]}")
        result = from_data(getattr(home, name), data)
        if isinstance(result, Displayed):
            result._parts()  # fields that do not fit together should fail here, by the file's name
        return result
    except InputError:
        raise
    except DAMAGE as error:
        raise damaged(path, error) from None


def damaged(path: FilePath, error: Exception) -> InputError:
    return InputError(f"{path} is not a saved result, or is damaged: {error!r:.200}")


def check_version(version: Any, path: FilePath) -> None:
    if not isinstance(version, numbers.Real):
        raise damaged(path, ValueError(f"its format version {version!r:.40} is no number"))
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format version {version!r:.40}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade thresholdmix"
        )
