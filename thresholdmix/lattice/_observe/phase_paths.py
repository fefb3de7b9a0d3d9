"""Runs in the plane of y and dy/dt.

The drift is counted, not differenced: it is the share of sites that an update would turn to
adoption, less the share that it would turn to rejection.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..._base import (
    Floats,
    InputError,
    Rng,
    documented,
    nonnegative_array,
    progress_bar,
    takes_rng,
)
from ...ensemble import Record
from ...ensemble._internal import (
    DEFAULT_POINTS,
    DEFAULT_SPAN,
    Displayed,
    Job,
    Table,
    Workers,
    as_executor,
    as_seed,
    split_runs,
    time_grid,
)
from ...model import Model
from .._engines.engine import EXACT
from .._engines.methods import square_lattice
from .._engines.sequential.driver import Sequential
from .._engines.sequential.single_run import SingleRun

#: Makes a run from a start, and gives its adoption and its drift at some times.
Tracer: TypeAlias = Callable[[float, Floats], Floats]


@documented
@dataclass(frozen=True, repr=False, eq=False)
class PhasePaths(Displayed):
    """One run from each of several starts, in the plane of y and dy/dt.

    Attributes
    ----------
    y, drift : ndarray
        The adoption and its exact drift, indexed by [start, time].
    """

    t: Floats
    y: Floats
    drift: Floats
    record: Record
    notes: tuple[str, ...] = ()

    def _parts(self) -> Sequence[str | Table]:
        ends = zip(self.y[:, 0], self.drift[:, 0], self.y[:, -1], self.drift[:, -1], strict=True)
        rows = [[f"{value:.4f}" for value in row] for row in ends]
        return [str(self.record), Table(["first y", "drift", "last y", "drift"], rows), *self.notes]


@documented
@takes_rng
def phase_paths(
    model: Model,
    *,
    y0: ArrayLike,
    until: float = DEFAULT_SPAN,
    points: int = DEFAULT_POINTS,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> PhasePaths:
    """Follow one run from each start, with its exact drift.

    Parameters
    ----------
    model
        {lattice_model}
    y0
        The starts: for each run, the chance that an individual begins as an adopter.

    Returns
    -------
    PhasePaths
        The adoption and the drift of each run at each time.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(50), mixing=0.5)
    >>> tm.lattice.phase_paths(model, y0=[0.3, 0.9], rng=1).drift.shape
    (2, 101)
    """
    starts = nonnegative_array("y0", y0, high=1).ravel()
    t = time_grid(until, points)
    seed = as_seed(rng)
    if not len(starts):
        raise InputError("y0 must hold at least one start")

    def path(trace: Tracer, index: int) -> Floats:
        return trace(starts[index], t)

    paths = each_run(model, path, len(starts), seed, workers, progress)
    y, drift = np.swapaxes(paths, 0, 1)
    arguments = {"y0": starts.tolist(), "until": float(t[-1]), "points": int(points)}
    record = Record.of("phase_paths", "lattice", EXACT, model, seed, **arguments)
    return PhasePaths(t, y, drift, record)


def each_run(
    model: Model,
    work: Callable[[Tracer, int], Floats],
    count: int,
    seed: int,
    workers: Workers,
    progress: bool | None,
) -> list[Floats]:
    square_lattice(model)
    engine = Sequential(model)

    def one(job: Job) -> Any:
        rng = job.generator()

        def trace(y0: float, t: Floats) -> Floats:
            return _phase_path(SingleRun(engine, y0, t, rng, lambda _: job.checkpoint(0)))

        return work(trace, job.index)

    with progress_bar("lattice", progress) as report:
        jobs = split_runs(count, 1, seed)
        results = as_executor(workers).map(
            one, jobs, lambda done: report(done / count), engine.memory
        )
        with closing(results):
            return list(results)


def _phase_path(run: SingleRun) -> Floats:
    path = np.empty((2, len(run.times)))
    for index in range(len(run.times)):
        run.go_to(index)
        path[:, index] = run.adoption, run.drift()
    return path
