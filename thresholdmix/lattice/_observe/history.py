"""What each individual does in one run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base import Floats, Rng, documented, progress_bar, require_memory, takes_rng
from ...ensemble import Record
from ...ensemble._internal import Table, as_seed, rising_times, stream
from ...model import Model
from ...model._internal import Start, labels_of, numeric
from .._engines.methods import start_of
from .._engines.sequential.driver import Sequential
from .._engines.sequential.single_run import SingleRun
from .by_person import ByPerson, frame_by_label

if TYPE_CHECKING:
    from pandas import DataFrame


@documented
@dataclass(frozen=True, repr=False, eq=False)
class History(ByPerson):
    """One run, individual by individual. Each is named by the node at which it started.

    Attributes
    ----------
    labels : sequence
        The individuals' names.
    states, places : ndarray
        Indexed by [time, individual]: its state, and the index of the node that it has moved to.
    thresholds : ndarray
        Each individual's threshold.
    last_change : ndarray
        When each last changed state, or NaN if it never did. A conversion is part of the start.
    """

    labels: Sequence[Any]
    t: Floats
    states: NDArray[np.bool_]
    places: NDArray[np.int64]
    thresholds: Floats
    last_change: Floats
    record: Record
    notes: tuple[str, ...] = ()

    @property
    def adoption(self) -> Floats:
        """y at each time."""
        return self.states.mean(axis=1)

    def to_frame(self) -> DataFrame:
        """Make a table with a row for each individual.

        Returns
        -------
        pandas.DataFrame
            By label: the threshold, the last change, and the state at each time.
        """
        columns = {"threshold": self.thresholds, "last_change": self.last_change}
        columns |= {
            f"state at {t:.12g}": row.astype(int)
            for t, row in zip(self.t, self.states, strict=True)
        }
        return frame_by_label(self.labels, columns)

    to_csv = ByPerson.to_csv  # named again, so that the manual lists it

    def _parts(self) -> Sequence[str | Table]:
        rows = [[f"{t:g}", f"{y:.4f}"] for t, y in zip(self.t, self.adoption, strict=True)]
        changed = np.count_nonzero(np.isfinite(self.last_change))
        title = f"One run: {changed:,} of {len(self.labels):,} individuals changed\n{self.record}"
        return [title, Table(["t", "y"], rows).thinned(), *self.notes]


@documented
@takes_rng
def history(
    model: Model, *, y0: Start, times: ArrayLike, rng: Rng = None, progress: bool | None = None
) -> History:
    """Record what each individual does in one run.

    Parameters
    ----------
    model
        {finite_model}
    y0
        {start}

    Returns
    -------
    History
        Each one's state and place at `times`, and its last change up to the last of them.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> rule = {"irreversible": True, "updating": "synchronous"}
    >>> model = tm.Model(tm.Constant(0.4), tm.networks.ring(7), **rule)
    >>> tm.lattice.history(model, y0={0}, times=[5]).last_change
    array([nan,  1.,  2.,  3.,  3.,  2.,  1.])
    """
    y0, start = start_of(model, y0)
    t = rising_times(times)
    seed = as_seed(rng)
    engine = Sequential(numeric(model), start, personal=True)
    require_memory((9 * len(t) + 40) * engine.size, "the history", "ask for fewer times")
    states = np.empty((len(t), engine.size), bool)
    places = np.empty((len(t), engine.size), np.int64)
    with progress_bar("lattice", progress) as report:
        run = SingleRun(engine, y0, t, stream(seed, 0), report)
        run.follow_moves()
        run.follow_changes()
        for index in range(len(t)):
            run.go_to(index)
            states[index, run.kinds] = run.states
            places[index, run.kinds] = np.arange(engine.size)
    arguments = {"y0": engine.arguments.get("y0", y0), "times": t.tolist()}
    record = Record.of("history", "lattice", engine.approximation, model, seed, **arguments)
    return History(
        labels=labels_of(model.population),
        t=t,
        states=states,
        places=places,
        thresholds=run.people.thresholds,
        last_change=run.last_changes(),
        record=record,
    )
