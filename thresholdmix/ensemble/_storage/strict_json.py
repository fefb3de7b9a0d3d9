"""Results as strict JSON."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from ..._base import InputError

DEEPEST = 200


def plain(value: Any) -> Any:
    """Dataclasses and arrays as dicts and lists, with null for what JSON has no number for."""
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        return {f.name: plain(getattr(value, f.name)) for f in fields if f.name[0] != "_"}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def to_json(value: Any) -> str:
    return json.dumps(plain(value), allow_nan=False)


def parse_json(text: str | bytes, source: object) -> Any:
    """Nesting is limited, so that whatever reads the data can recurse through it."""
    too_deep = InputError(f"{source} is nested more than {DEEPEST} deep, which no result is")
    try:
        data = json.loads(text)
    except RecursionError:
        raise too_deep from None
    level = [data]
    for _ in range(DEEPEST + 1):
        nested = [item for item in level if isinstance(item, list | dict)]
        if not nested:
            return data
        level = []
        for item in nested:
            level += item.values() if isinstance(item, dict) else item
    raise too_deep
