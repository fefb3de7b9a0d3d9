"""Which work of another version can be built on."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..._version import __version__
from ...model import Model, PerNode
from ...model._internal import describe
from .._storage.strict_json import to_json

_PLAIN_ENSEMBLES = ("trajectory", "upper_probability", "transition_time")


def still_right(
    version: str, question: Callable[..., Any], model: Model, arguments: dict[str, Any]
) -> bool:
    """Whether what `version` computed for this request has the law that it has now."""
    if version == __version__:
        return True
    if question.__name__ not in _PLAIN_ENSEMBLES:
        return False  # another version's search spends the same seeds at other points
    if version != FIRST_VERSION:
        return True
    if isinstance(model.thresholds, PerNode):
        doubtful_thresholds = bool(arguments.get("quenched"))
    else:
        # It misread SciPy's newer discrete distributions, which a record holds as code.
        doubtful_thresholds = '"Custom"' in to_json(describe(model.thresholds))
    on_poisson_clocks = model.updating == "poisson" and "lattice" in question.__module__
    return not (doubtful_thresholds or on_poisson_clocks)


#: It did not put its version in the names of blocks.
FIRST_VERSION = "0.1.0"
