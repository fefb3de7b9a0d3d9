"""Single results as JSON."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np

from ..model._checks import InputError
from ..model._text import FilePath, decode
from ._json import plain, to_json
from ._results import Estimate, Record, Trajectory

FORMAT_VERSION = 1

_ARRAYS = ("t", "mean", "stderr", "sd", "samples")
_SCALARS = ("estimate", "log10_estimate", "stderr")


def result_json(result: Trajectory | Estimate) -> bytes:
    data = {"format_version": FORMAT_VERSION, "kind": type(result).__name__} | plain(result)
    if isinstance(result, Estimate):
        # Null cannot tell a time that never comes from one that is unknown.
        data |= {name: _spelt(getattr(result, name)) for name in _SCALARS}
        data["interval"] = [_spelt(end) for end in result.interval]
    return to_json(data).encode() + b"\n"


def from_json(content: bytes, path: FilePath) -> Trajectory | Estimate:
    try:
        data = json.loads(decode(content, path)[0])
        check_version(data.pop("format_version"), path)
        return _rebuild(data.pop("kind"), data)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise damaged(path, error) from None


def damaged(path: FilePath, error: Exception) -> InputError:
    return InputError(f"{path} is not a saved result, or is damaged: {error!r}")


def check_version(version: Any, path: FilePath) -> None:
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version!r}, and this release reads {FORMAT_VERSION}; "
            "upgrade thresholdmix"
        )


def _spelt(value: float) -> float | str:
    return value if math.isfinite(value) else str(value)


def _rebuild(kind: str, data: dict[str, Any]) -> Trajectory | Estimate:
    data |= {"record": Record(**data["record"]), "notes": tuple(data["notes"])}
    data |= {n: np.array(data[n], float) for n in _ARRAYS if isinstance(data.get(n), list)}
    if kind == "Estimate":
        data |= {name: float(data[name]) for name in _SCALARS}
        data["interval"] = tuple(map(float, data["interval"]))
    return {"Trajectory": Trajectory, "Estimate": Estimate}[kind](**data)
