"""How far an irreversible cascade spreads, by simulating individuals."""

from __future__ import annotations

from .._base import Rng, documented, takes_rng
from ..ensemble import Estimate
from ..ensemble._internal import DEFAULT_RUNS, Ensemble, Workers
from ..model import Model
from ..model._internal import Start, same_cascade_in_every_run
from ._engines.cascade.driver import Cascades
from ._engines.methods import start_of


@documented
@takes_rng
def cascade_size(
    model: Model,
    *,
    y0: Start = 0.0,
    runs: int = DEFAULT_RUNS,
    rng: Rng = None,
    workers: Workers = None,
    keep_runs: bool = True,
    progress: bool | None = None,
) -> Estimate:
    """Simulate irreversible cascades to their end, and find the share that they reach.

    No time limit is needed. Neither the order of updates nor the attention bears on the end, and a
    random tie is won sooner or later.

    Parameters
    ----------
    model
        The model, irreversible and without mixing or noise. Its population needs a size. For a
        `WellMixed` one, each run wires a random graph with its degrees, and keeps that fixed.
    y0
        {start}
    keep_runs
        Whether to keep each run's final share, in the result's `samples`.

    Returns
    -------
    Estimate
        The mean final share, with its `stderr` and `interval`. The interval allows for a cascade
        that is too rare to be among the runs. The sizes often have two peaks, and the mean then
        describes neither: a note says so, and `plot.cascade_sizes` draws them.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Constant(0.18), tm.networks.poisson(2000, 3, rng=1), irreversible=True)
    >>> sizes = tm.lattice.cascade_size(model, y0=0.001, runs=1000, rng=1).samples
    >>> round(float(sizes.min()), 1), round(float(sizes.max()), 1)
    (0.0, 0.9)
    """
    y0, start = start_of(model, y0)
    ensemble = Ensemble(Cascades(model, start), runs, rng, workers, progress, keep_runs)
    return ensemble.cascade_size(y0, is_certain=same_cascade_in_every_run(model, y0, start))
