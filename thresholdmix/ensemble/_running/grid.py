"""What a sweep is asked to compute: a question, its arguments, and a grid of points."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from itertools import islice, product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._base import InputError, choice, names_nodes, require_memory
from ...model import Model
from ...model._internal import checked, describe, describe_nodes, numeric, require_same_sites
from .._results import Estimate, Trajectory
from .._storage.strict_json import to_json
from .._task import run_count

#: A function such as `lattice.upper_probability`.
Question: TypeAlias = Callable[..., Trajectory | Estimate]

_QUESTIONS = (
    "trajectory",
    "upper_probability",
    "transition_time",
    "cascade_size",
    "crossing_point",
    "crossing_mixing",
    "tipping_share",
)
_TOO_MANY_POINTS = 10**6
#: The arguments of a question that the sweep sets itself, and those that it can vary.
_SET_BY_THE_SWEEP = ("model", "rng", "workers", "progress")
_SWEEPABLE = ("y0", "to", "until", "target")


class Point(NamedTuple):
    model: Model
    #: Those that are swept.
    arguments: dict[str, Any]


class Grid:
    """A checked request. Its `points` run through `values` with the last parameter fastest."""

    def __init__(
        self, question: Question, model: Model, over: Mapping[str, Any], arguments: dict[str, Any]
    ) -> None:
        self.model = checked(model)
        self.question = _checked_question(question)
        self.offered = inspect.signature(question).parameters
        self.values = self._checked_values(over)
        self.arguments = self._completed(arguments)
        self.runs = run_count(self.arguments["runs"])
        rows = product(*self.values.values())
        self.points = [self._point(dict(zip(self.values, row, strict=True))) for row in rows]
        if names_nodes(self.arguments.get("y0")):
            for point in self.points:
                require_same_sites(model.population, point.model.population, "y0")

    @property
    def layer(self) -> str:
        """Where the question is public, such as ``"lattice"``."""
        return self.question.__module__.split(".")[1]

    def ask(self, point: Point, **options: Any) -> Trajectory | Estimate:
        arguments = self.arguments | point.arguments | options
        return self.question(point.model, **arguments, progress=False)

    def request(self) -> dict[str, Any]:
        """As plain data, for a store and for the result's record."""
        arguments = {
            name: describe_nodes(value, self.model)
            if name == "y0" and names_nodes(value)
            else describe(value)
            for name, value in self.arguments.items()
            if value or name != "rare"  # earlier stores lack it, and must still match
        }
        return {
            "question": self.question.__name__,
            "module": self.layer,
            "model": describe(self.model),
            "over": {name: describe(values) for name, values in self.values.items()},
            "arguments": arguments,
        }

    def _checked_values(self, over: Mapping[str, Any]) -> dict[str, list[Any]]:
        if not isinstance(over, Mapping):
            raise InputError(f"give the values to sweep as {{'mixing': [0.1, 1]}}, not {over!r}")
        sweepable = [name for name in _SWEEPABLE if name in self.offered]
        if self.question.__name__ == "trajectory":
            sweepable.remove("until")  # all points share one axis of time
        names = [*self.model.parameters, "thresholds", "population", *sweepable]
        grid = {
            choice("parameter to sweep", name, names): _listed(values)
            for name, values in over.items()
        }
        _require_room(math.prod(map(len, grid.values())))
        return {name: self._distinct(name, values) for name, values in grid.items()}

    def _distinct(self, name: str, values: list[Any]) -> list[Any]:
        values = [value.item() if isinstance(value, np.generic) else value for value in values]
        if name == "thresholds":
            values = [self.model.replace(thresholds=value).thresholds for value in values]
        if not values or len({to_json(describe(value)) for value in values}) < len(values):
            raise InputError(f"the values of {name} must be one or more, and all different")
        return values

    def _completed(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """With defaults filled in, so that the record outlives any change to them."""
        question = self.question.__name__
        taken = (*_SET_BY_THE_SWEEP, *self.values)
        defaults = {
            name: offer.default for name, offer in self.offered.items() if name not in taken
        }
        for name in arguments:
            if name in self.values:
                raise InputError(f"{name} is given both as an argument and as values to sweep")
            choice(f"argument of {question}", name, defaults)
        completed = defaults | arguments
        if completed.get("y0") is inspect.Parameter.empty:
            raise InputError(f"{question} needs y0, as an argument or as values to sweep")
        return completed

    def _point(self, values: dict[str, Any]) -> Point:
        swept = [name for name in _SWEEPABLE if name in self.offered and name in values]
        arguments = {name: values.pop(name) for name in swept}
        return Point(numeric(self.model.replace(**values)), arguments)


def _checked_question(question: Question) -> Question:
    ours = getattr(question, "__module__", "").startswith("thresholdmix.")
    if not ours or getattr(question, "__name__", "") not in _QUESTIONS:
        raise InputError(
            f"sweep takes a question such as lattice.upper_probability, not {question!r}"
        )
    return question


def _listed(values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    return list(islice(values, _TOO_MANY_POINTS))


def _require_room(points: int) -> None:
    if points >= _TOO_MANY_POINTS:
        raise InputError(
            f"a sweep must have fewer than 10^6 points, and this has {points:,} or more; use fewer "
            "values, or several sweeps"
        )
    require_memory(8192 * points, f"a sweep of {points:,} points", "use fewer values")
