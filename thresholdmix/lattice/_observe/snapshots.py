"""Pictures of one run on the lattice."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base import Floats, Rng, documented, progress_bar, require_memory, share, takes_rng
from ...ensemble import Record
from ...ensemble._internal import Displayed, Table, as_seed, rising_times, stream
from ...model import Model
from .._engines.engine import EXACT
from .._engines.methods import square_lattice
from .._engines.sequential.driver import Sequential
from .._engines.sequential.single_run import SingleRun


@documented
@dataclass(frozen=True, repr=False, eq=False)
class Snapshots(Displayed):
    """Pictures of one run on the lattice.

    Attributes
    ----------
    states, thresholds : ndarray
        Those of the individual at each site, indexed by [time, row, column].
    """

    t: Floats
    states: NDArray[np.bool_]
    thresholds: Floats
    record: Record
    notes: tuple[str, ...] = ()

    @property
    def adoption(self) -> Floats:
        """y at each time."""
        return self.states.reshape(len(self.t), -1).mean(axis=1)

    def _parts(self) -> Sequence[str | Table]:
        rows = [[f"{t:g}", f"{y:.4f}"] for t, y in zip(self.t, self.adoption, strict=True)]
        table = Table(["t", "y"], rows).thinned()
        return [f"Snapshots\n{self.record}", table, *self.notes]


@documented
@takes_rng
def snapshots(
    model: Model, *, y0: float, times: ArrayLike, rng: Rng = None, progress: bool | None = None
) -> Snapshots:
    """Take pictures of one run on the lattice.

    One seed gives one initial pattern, whatever the neighbourhood, mixing and tie rule.

    Parameters
    ----------
    model
        {lattice_model}

    Returns
    -------
    Snapshots
        Every individual's state and threshold at each of `times`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(100))
    >>> tm.lattice.snapshots(model, y0=0.7, times=[0, 10], rng=1).states.shape
    (2, 100, 100)
    """
    lattice = square_lattice(model)
    y0 = share("y0", y0)
    t = rising_times(times)
    seed = as_seed(rng)
    require_memory(
        (9 * len(t) + 28) * lattice.size, "the snapshots", "ask for fewer, or use a smaller side"
    )
    states = np.empty((len(t), lattice.size), bool)
    thresholds = np.empty((len(t), lattice.size))
    with progress_bar("lattice", progress) as report:
        run = SingleRun(Sequential(model, personal=True), y0, t, stream(seed, 0), report)
        run.follow_moves()
        for index in range(len(t)):
            run.go_to(index)
            states[index] = run.states
            thresholds[index] = run.people.thresholds[run.kinds]
    record = Record.of("snapshots", "lattice", EXACT, model, seed, y0=y0, times=t.tolist())
    shape = len(t), lattice.side, lattice.side
    return Snapshots(t, states.reshape(shape), thresholds.reshape(shape), record)
