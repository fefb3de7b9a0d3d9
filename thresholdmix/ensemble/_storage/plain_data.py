"""Results as data that JSON can hold, and back. A result's type hints say what each field is."""

from __future__ import annotations

import dataclasses
import math
import typing
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path, PurePath
from types import NoneType, UnionType
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._results import Record
from .strict_json import plain


def to_data(value: Any) -> Any:
    """Unlike `plain`, this loses nothing: "inf" and "nan" are spelt out."""
    if hasattr(value, "_to_data"):
        return value._to_data()
    if isinstance(value, Record):
        return plain(value)
    if dataclasses.is_dataclass(value):
        kind: Any = type(value)
        hints = _public_fields(kind)
        return {name: _field_to_data(getattr(value, name), hint) for name, hint in hints.items()}
    if isinstance(value, np.ndarray):
        return _array_to_data(value)
    if isinstance(value, np.generic):
        return to_data(value.item())
    if isinstance(value, Mapping):
        return {str(key): to_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_data(item) for item in value]
    if isinstance(value, PurePath):
        return str(value)
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def from_data(hint: Any, data: Any) -> Any:
    """The value of the type `hint` that `to_data` made `data` from."""
    kind = typing.get_origin(hint) or hint
    parts = typing.get_args(hint)
    if kind in (UnionType, typing.Union):
        (other,) = set(parts) - {NoneType}
        return None if data is None else from_data(other, data)
    if hint is Any:
        return _untagged(data)
    if kind is Literal:
        return _expected(data, str)
    if hasattr(kind, "_from_data"):
        return kind._from_data(data)
    if kind is Record:
        return _record_from_data(data)
    if dataclasses.is_dataclass(kind):
        return _dataclass_from_data(kind, data)
    if kind in (NDArray, np.ndarray):
        return np.array(_expected(data, list), _element_type(hint))
    if kind is dict:
        return {parts[0](key): from_data(parts[1], item) for key, item in data.items()}
    if kind is tuple and parts[-1] is not ...:
        return tuple(from_data(*pair) for pair in zip(parts, _expected(data, list), strict=True))
    if kind in (tuple, Sequence):
        return tuple(from_data(parts[0], item) for item in _expected(data, list))
    if kind is float:
        return float(data)
    return Path(data) if kind is Path else _expected(data, kind)


def _element_type(array: Any) -> Any:
    """Before NumPy 2.5, ``NDArray[T]`` turns into ``ndarray[_, dtype[T]]``."""
    last = typing.get_args(array)[-1]
    return typing.get_args(last)[0] if typing.get_origin(last) is np.dtype else last


@cache
def _public_fields(kind: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(kind)
    return {f.name: hints[f.name] for f in dataclasses.fields(kind) if not f.name.startswith("_")}


def _field_to_data(value: Any, hint: Any) -> Any:
    if hint == Sequence[Any]:
        return [_tagged(item) for item in value]
    return _tagged(value) if hint is Any else to_data(value)


def _array_to_data(values: np.ndarray[Any, Any]) -> Any:
    if values.dtype == bool:
        return values.astype(np.int8).tolist()
    if np.isfinite(values).all():
        return values.tolist()
    spelt = values.astype(object)
    spelt[np.isnan(values)] = None
    spelt[values == np.inf] = "inf"
    spelt[values == -np.inf] = "-inf"
    return spelt.tolist()


def _dataclass_from_data(kind: Any, data: Any) -> Any:
    """A field that an earlier format lacked keeps its default."""
    hints = _public_fields(kind)
    private = {f.name: None for f in dataclasses.fields(kind) if f.name not in hints}
    return kind(**private, **{name: from_data(hints[name], item) for name, item in data.items()})


def _record_from_data(data: Any) -> Record:
    record = Record(**data)
    for name, kind in {"question": str, "version": str, "model": dict, "arguments": dict}.items():
        _expected(getattr(record, name), kind)
    return record


def _expected(data: Any, kind: Any) -> Any:
    if not isinstance(data, kind):
        raise TypeError(f"expected {kind.__name__}, not {data!r:.40}")
    return data


def _tagged(value: Any) -> Any:
    """A number of any precision, or a node's label. A label of another type becomes its text."""
    if isinstance(value, np.generic):
        value = value.item()
    if hasattr(value, "_mpf_"):
        sign, mantissa, exponent, _ = value._mpf_
        return {"mantissa": hex(-mantissa if sign else mantissa), "exponent": int(exponent)}
    if isinstance(value, tuple):
        return [_tagged(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else {"float": str(value)}
    return value if value is None or isinstance(value, str | int) else str(value)


def _untagged(data: Any) -> Any:
    if isinstance(data, list):
        return tuple(_untagged(item) for item in data)
    if not isinstance(data, dict):
        return data
    if "float" in data:
        return float(data["float"])
    import mpmath

    mantissa = int(data["mantissa"], 16)
    return mpmath.mpf((mantissa, int(data["exponent"])), prec=max(mantissa.bit_length(), 53))
