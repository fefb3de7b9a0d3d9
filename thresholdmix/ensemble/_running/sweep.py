"""One question, asked at every point of a grid of parameters."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base import (
    FilePath,
    InputError,
    Rng,
    choice,
    progress_bar,
    require_memory,
    takes_rng,
    worker_count,
)
from ...model import Model
from ...model._internal import checked, describe, describe_nodes, numeric, require_same_sites
from .._results import Estimate, Trajectory, joined_versions
from .._storage.store import Store
from .._storage.strict_json import to_json
from .._task import run_count
from .checkpoints import Checkpointed
from .executor import Threads, Workers, as_executor
from .jobs import Executor, Job
from .streams import as_seed, child_seed
from .versions import still_right

if TYPE_CHECKING:
    from xarray import Dataset

QUESTIONS = (
    "trajectory",
    "upper_probability",
    "transition_time",
    "crossing_point",
    "crossing_mixing",
    "tipping_share",
)
TOO_MANY_POINTS = 10**6
_OWN = ("model", "rng", "workers", "progress")
_SWEPT_ARGUMENTS = ("y0", "to", "until", "target")
# A cluster has more threads than one point has blocks.
_POINTS_ON_A_CLUSTER = 32


@takes_rng
def sweep(
    question: Callable[..., Trajectory | Estimate],
    model: Model,
    over: Mapping[str, Iterable[Any]],
    *,
    rng: Rng = None,
    workers: Workers = None,
    store: FilePath | None = None,
    progress: bool | None = None,
    **arguments: Any,
) -> Dataset:
    """Ask `question` at every combination of the values in `over`.

    Parameters
    ----------
    question
        `trajectory`, `upper_probability` or `transition_time`, of any level; or the lattice's
        `crossing_point`, `crossing_mixing` or `tipping_share`.
    over
        Values by name: any of `Model.parameters`, ``"thresholds"``, ``"population"``, ``"y0"``,
        ``"to"`` or ``"until"``. Each becomes a dimension.
    workers
        A number of threads, or a ``dask.distributed.Client``. No number depends on it.
    store
        A folder for finished blocks. After an interruption, the same call carries on from there
        and ends with the same numbers. Without `rng`, it uses the store's seed. One process at a
        time can use it.
    **arguments
        Passed to `question`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.WellMixed(100))
    >>> over = {"size": [100, 2500], "y0": [0.66, 0.69]}
    >>> tm.sweep(tm.theory.upper_probability, model, over)["estimate"].values.round(2)
    array([[0.43, 0.56],
           [0.21, 0.78]])
    """
    from .._storage.dataset import assemble

    grid = _grid(question, checked(model), over)
    arguments = _completed(question, arguments, grid)
    runs = run_count(arguments["runs"])
    points = [
        _point(question, model, dict(zip(grid, row, strict=True)))
        for row in product(*grid.values())
    ]
    if _by_node("y0", arguments.get("y0")):
        for own_model, _ in points:
            require_same_sites(model.population, own_model.population, "y0")
    request: dict[str, Any] = {
        "question": question.__name__,
        "module": question.__module__.split(".")[1],
        "model": describe(model),
        "over": {name: describe(values) for name, values in grid.items()},
        "arguments": {name: _described(name, value, model) for name, value in arguments.items()},
    }
    at_once, executor = _sharing(as_executor(workers), runs)
    folder, seed = None if store is None else Store(store), as_seed(rng)
    _rehearse(question, points, arguments, "theory" not in request["module"])
    with folder.locked() if folder else nullcontext():
        if folder and rng is None and (before := folder.request()):
            seed = as_seed(before.get("seed"))
        request["seed"] = seed
        if folder:
            folder.claim(request | {"order of parameters": list(grid)})
        work = _Work(question, arguments, points, bool(grid), executor, folder)
        jobs = (Job(seed, index, 1) for index in range(len(points)))
        with (
            progress_bar("sweep", progress) as report,
            closing(Threads(at_once).map(work, jobs, lambda n: report(n / len(points)))) as results,
        ):
            return assemble(list(results), grid, request)


@dataclass
class _Work:
    """Answers the point that a job numbers, or finds its answer in the store."""

    question: Callable[..., Trajectory | Estimate]
    arguments: dict[str, Any]
    points: list[tuple[Model, dict[str, Any]]]
    seed_for_each: bool
    executor: Executor
    store: Store | None
    failure: Exception | None = None

    def __call__(self, job: Job) -> Trajectory | Estimate:
        """After one point has failed no other starts, so nothing is written behind an error."""
        if self.failure:
            raise self.failure
        try:
            return self._answer(job)
        except Exception as error:
            self.failure = error
            raise

    def _answer(self, job: Job) -> Trajectory | Estimate:
        name, (model, own), store = f"point-{job.index}", self.points[job.index], self.store

        def trusted(version: str) -> bool:
            return still_right(version, self.question, model, self.arguments)

        if store and (saved := store.result(name)):
            if all(map(trusted, saved.record.version.split(", "))):
                return saved
            warning = (
                f"This point was kept from thresholdmix {saved.record.version}, whose answers to "
                f"such a request may differ from this version's. Delete {name}.json to renew it."
            )
            return replace(saved, notes=(*saved.notes, warning))
        seed = child_seed(job.seed, job.index) if self.seed_for_each else job.seed
        blocks = Checkpointed(
            self.executor,
            store.folder / name if store else None,
            seed,
            lambda done: job.checkpoint(min(done / self.arguments["runs"], 1)),
            trusted,
        )
        result = self.question(
            model, **self.arguments, **own, rng=seed, workers=blocks, progress=False
        )
        if blocks.versions:
            record = replace(result.record, version=joined_versions(blocks.versions))
            result = replace(result, record=record)
        if store:
            store.keep(name, result)
        return result


def _by_node(name: str, value: Any) -> bool:
    return name == "y0" and (isinstance(value, str) or np.iterable(value))


def _described(name: str, value: Any, model: Model) -> Any:
    return describe_nodes(value, model) if _by_node(name, value) else describe(value)


def _grid(question: Any, model: Model, over: Any) -> dict[str, list[Any]]:
    name, module = getattr(question, "__name__", ""), getattr(question, "__module__", "")
    if name not in QUESTIONS or not module.startswith("thresholdmix."):
        raise InputError(
            f"sweep takes a question such as lattice.upper_probability, not {question!r}"
        )
    if not isinstance(over, Mapping):
        raise InputError(f"give the values to sweep as {{'mixing': [0.1, 1]}}, not {over!r}")
    offered = [n for n in _SWEPT_ARGUMENTS if n in inspect.signature(question).parameters]
    if name == "trajectory":
        offered.remove("until")  # all points share one axis of time
    names = [*model.parameters, "thresholds", "population", *offered]
    grid = {choice("parameter to sweep", name, names): _listed(own) for name, own in over.items()}
    count = math.prod(map(len, grid.values()))
    if count >= TOO_MANY_POINTS:
        raise InputError(
            f"a sweep must have fewer than 10^6 points, and this has {count:,} or more; use fewer "
            "values, or several sweeps"
        )
    require_memory(8192 * count, f"a sweep of {count:,} points", "use fewer values")
    for name, values in grid.items():
        values[:] = [value.item() if isinstance(value, np.generic) else value for value in values]
        if name == "thresholds":
            values[:] = [model.replace(thresholds=value).thresholds for value in values]
        if not values or len({to_json(describe(value)) for value in values}) < len(values):
            raise InputError(f"the values of {name} must be one or more, and all different")
    return grid


def _listed(values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    return list(islice(values, TOO_MANY_POINTS))


def _completed(question: Any, arguments: dict[str, Any], grid: dict[str, Any]) -> dict[str, Any]:
    """With defaults filled in, so that the record outlives any change to them."""
    offered = inspect.signature(question).parameters
    free = {name: p.default for name, p in offered.items() if name not in (*_OWN, *grid)}
    for name in arguments:
        if name in grid:
            raise InputError(f"{name} is given both as an argument and as values to sweep")
        choice(f"argument of {question.__name__}", name, free)
    completed = free | arguments
    if completed.get("y0") is inspect.Parameter.empty:
        raise InputError(f"{question.__name__} needs y0, as an argument or as values to sweep")
    return completed


def _point(question: Any, model: Model, values: dict[str, Any]) -> tuple[Model, dict[str, Any]]:
    offered = set(_SWEPT_ARGUMENTS) & set(inspect.signature(question).parameters)
    own = {name: values.pop(name) for name in _SWEPT_ARGUMENTS if name in offered & set(values)}
    return numeric(model.replace(**values)), own


class _Rehearsed(Exception):
    """A question has passed its checks."""


class _NoWork(Executor):
    local = False

    def map(self, *_: Any, **__: Any) -> Any:
        raise _Rehearsed


def _rehearse(
    question: Any, points: list[tuple[Model, dict[str, Any]]], arguments: Any, sampled: bool
) -> None:
    """Let every point make its checks, so that a bad one fails now and not after hours."""
    for model, own in points if sampled else ():
        try:
            question(model, **arguments, **own, workers=_NoWork(), progress=False)
        except _Rehearsed:
            continue
        except InputError as error:
            place = "".join(f"; {name} {value}" for name, value in own.items())
            raise InputError(f"{error} (at {model}{place})") from None


def _sharing(executor: Executor, runs: int) -> tuple[int, Executor]:
    """How many points run at once, and on what."""
    if not isinstance(executor, Threads):
        return _POINTS_ON_A_CLUSTER, executor
    threads = worker_count(executor.count, 0)
    return (threads // runs, Threads(runs)) if runs < threads else (1, executor)
