"""Saving single results as JSON, and loading them."""

from __future__ import annotations

import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from ..model._checks import InputError
from ._files import writable, write_atomically
from ._json import plain, to_json
from ._results import Estimate, Record, Trajectory

FORMAT_VERSION = 1
SUFFIXES = (".json",)

_ARRAYS = ("t", "mean", "stderr", "sd", "samples")
_SCALARS = ("estimate", "log10_estimate", "stderr")


def save(result: Trajectory | Estimate, path: str | os.PathLike[str]) -> None:
    """Write a result, with its record and a format version, to a ``.json`` file."""
    if not isinstance(result, Trajectory | Estimate):
        raise InputError(f"save takes a Trajectory or an Estimate, not {type(result).__name__}")
    data = {"format_version": FORMAT_VERSION, "kind": type(result).__name__} | plain(result)
    if isinstance(result, Estimate):
        # Null cannot tell a time that never comes from one that is unknown.
        data |= {name: _spelt(getattr(result, name)) for name in _SCALARS}
        data["interval"] = [_spelt(end) for end in result.interval]
    write_atomically(writable(path, SUFFIXES), to_json(data).encode() + b"\n")


def load(path: str | os.PathLike[str]) -> Trajectory | Estimate:
    """Read what `save` wrote."""
    try:
        data = json.loads(Path(path).expanduser().read_bytes())
        check_version(data.pop("format_version"), path)
        return _rebuild(data.pop("kind"), data)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is not a saved result, or is damaged: {error!r}") from None


def check_version(version: Any, path: str | os.PathLike[str]) -> None:
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads {FORMAT_VERSION}; "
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
