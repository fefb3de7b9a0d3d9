"""Names for the types that all layers pass around."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

#: A float, a Fraction or a SymPy expression.
Parameter: TypeAlias = Any
Floats: TypeAlias = NDArray[np.float64]
Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

Integers: TypeAlias = NDArray[np.integer]

FilePath: TypeAlias = str | os.PathLike[str]

Rng: TypeAlias = (
    int
    | Sequence[int]
    | np.random.Generator
    | np.random.BitGenerator
    | np.random.SeedSequence
    | None
)

Range = tuple[float, float]
