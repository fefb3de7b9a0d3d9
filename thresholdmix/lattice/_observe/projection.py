"""Runs in the plane of y and dy/dt, and the curve that they fall onto.

The drift is counted, not differenced: it is the share of sites that an update would turn to
adoption, less the share that it would turn to rejection.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from ..._base import Floats, InputError, Rng, array, number, progress_bar, require_memory, takes_rng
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
    run_count,
    split_runs,
    time_grid,
    with_error,
)
from ...model import Model
from .._engines.methods import square_lattice
from .._engines.run import EXACT, update_counts
from .._engines.sequential.driver import Sequential, SequentialRun

_GRID = np.linspace(0, 1, 201)
# Runs that end this close have ended in one state. Starts are bisected until closer than this.
_SAME_STATE, _RESOLUTION = 0.08, 0.003


@dataclass(frozen=True, repr=False, eq=False)
class PhasePaths(Displayed):
    """`y` and `drift` of one run from each start, indexed by [start, time]."""

    t: Floats
    y: Floats
    drift: Floats
    record: Record
    notes: tuple[str, ...] = ()

    def _parts(self) -> Sequence[str | Table]:
        ends = zip(self.y[:, 0], self.drift[:, 0], self.y[:, -1], self.drift[:, -1], strict=True)
        rows = [[f"{value:.4f}" for value in row] for row in ends]
        return [str(self.record), Table(["first y", "drift", "last y", "drift"], rows), *self.notes]


@dataclass(frozen=True)
class SampledEquilibrium:
    """A zero of the projection curve's drift."""

    y: float
    stderr: float
    stable: bool


@dataclass(frozen=True, repr=False, eq=False)
class Projection(Displayed):
    """The drift along the slow manifold and its effective potential, with standard errors."""

    y: Floats
    drift: Floats
    stderr: Floats
    potential: Floats
    potential_stderr: Floats
    equilibria: tuple[SampledEquilibrium, ...]
    record: Record
    notes: tuple[str, ...] = ()

    @property
    def activation(self) -> Floats:
        """The paper's projection curve F_n^μ(y), which is y plus the drift."""
        return self.y + self.drift

    def _parts(self) -> Sequence[str | Table]:
        rows = [
            [with_error(point.y, point.stderr), "stable" if point.stable else "unstable"]
            for point in self.equilibria
        ]
        title = f"Equilibria of the projection curve\n{self.record}"
        return [title, Table(["y", "stability"], rows), *self.notes]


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
    """One run from each start in `y0`, with its exact drift at `points` even times."""
    starts, t, seed = array("y0", y0, high=1).ravel(), time_grid(until, points), as_seed(rng)
    if not len(starts):
        raise InputError("y0 must hold at least one start")
    paths = _each(
        model, lambda run, index: _path(run, starts[index], t), len(starts), seed, workers, progress
    )
    arguments = {"y0": starts.tolist(), "until": float(t[-1]), "points": int(points)}
    y, drift = np.swapaxes(paths, 0, 1)
    return PhasePaths(
        t, y, drift, Record.of("phase_paths", "lattice", EXACT, model, seed, **arguments)
    )


@takes_rng
def projection(
    model: Model,
    *,
    until: float = 80.0,
    settle: float = 8.0,
    runs: int = 4,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> Projection:
    """The projection curve F_n^μ with an error band, its equilibria and its effective potential.

    Runs from y = 0 and y = 1 trace the outer parts. If they end apart, starts between them are
    bisected toward the crossing point, and those runs trace the rest once they have settled. Use a
    large lattice: noise blurs the curve of a small one.

    Parameters
    ----------
    until
        The length of each run.
    settle
        How long a run from between the states is left to fall onto the curve.
    runs
        How often all that is repeated, for the errors.
    """
    runs, seed = run_count(runs, low=2), as_seed(rng)
    t = time_grid(until, round(4 * number("until", until, low=1)) + 1)
    settled = t >= number("settle", settle, low=0, high=t[-1])
    curves = np.array(
        _each(model, lambda run, _: _curve(run, t, settled), runs, seed, workers, progress)
    )
    potentials = -cumulative_trapezoid(curves, _GRID, initial=0)
    drift, zeros = curves.mean(axis=0), [_zeros(curve) for curve in curves]
    points = []
    for index, y in enumerate(_zeros(drift)):
        scatter = np.std([own[np.abs(own - y).argmin()] for own in zeros], ddof=1)
        points.append(SampledEquilibrium(float(y), float(scatter / np.sqrt(runs)), index % 2 == 0))
    note = "The repeats differ in their number of equilibria; use a larger lattice or `until`."
    return Projection(
        _GRID.copy(),
        drift,
        curves.std(axis=0, ddof=1) / np.sqrt(runs),
        potentials.mean(axis=0),
        potentials.std(axis=0, ddof=1) / np.sqrt(runs),
        tuple(points),
        Record.of(
            "projection", "lattice", EXACT, model, seed, until=until, settle=settle, runs=runs
        ),
        (note,) * any(len(own) != len(points) for own in zeros),
    )


def _each(
    model: Model,
    work: Callable[[SequentialRun, int], Floats],
    count: int,
    seed: int,
    workers: Workers,
    progress: bool | None,
) -> list[Floats]:
    require_memory(2 * square_lattice(model).size, "this lattice", "use a smaller side")
    tables = Sequential(model)

    def one(job: Job) -> Any:
        return work(tables.new_run(job.generator(), lambda: job.checkpoint(0)), job.index)

    with progress_bar("lattice", progress) as report:
        jobs, executor = split_runs(count, 1, seed), as_executor(workers)
        with closing(
            executor.map(one, jobs, lambda n: report(n / count), tables.memory)
        ) as results:
            return list(results)


def _path(run: SequentialRun, y0: float, t: Floats) -> Floats:
    run.restart(y0)
    path = np.empty((2, len(t)))
    for index, target in enumerate(update_counts(t, run.size)):
        run.run_to(target, mixing=False)  # once frozen, neither y nor its drift can change
        path[:, index] = run.adopters / run.size, run.drift()
    return path


def _curve(run: SequentialRun, t: Floats, settled: Any) -> Floats:
    """The drift on the grid, through the mean point of the samples in each of its cells."""
    samples = [_path(run, y0, t) for y0 in (0, 1)]
    gaps = [((0.0, samples[0][0, -1]), (1.0, samples[1][0, -1]))]
    while gaps:
        (low, low_end), (high, high_end) = gaps.pop()
        if high_end - low_end > _SAME_STATE and high - low > _RESOLUTION:
            path = _path(run, (low + high) / 2, t)
            middle = (low + high) / 2, path[0, -1]
            gaps += [((low, low_end), middle), (middle, (high, high_end))]
            samples.append(path[:, settled])
    y, drift = np.hstack(samples)
    _, cells, counts = np.unique(np.rint(y * 100), return_inverse=True, return_counts=True)
    return np.interp(_GRID, np.bincount(cells, y) / counts, np.bincount(cells, drift) / counts)


def _zeros(drift: Floats) -> Floats:
    """Stable and unstable by turns. The drift cannot point out of [0, 1]."""
    rising = np.concatenate([[True], drift[1:-1] > 0, [False]])
    before = np.flatnonzero(rising[:-1] != rising[1:])
    fall = drift[before] - drift[before + 1]
    way = np.divide(drift[before], fall, out=(before > 0).astype(float), where=fall != 0)
    return _GRID[before] + _GRID[1] * way.clip(0, 1)
