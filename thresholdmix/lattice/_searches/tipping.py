"""The smallest intervention that tips a population."""

from __future__ import annotations

import math

from ..._base import Rng, documented, share, takes_rng
from ...ensemble import Estimate, Record
from ...ensemble._internal import Marks, Workers, as_seed, time_limit
from ...model import Intervention, Model
from ...model._internal import Start, Target, describe_nodes, finite_size
from .._engines.engine import EXACT
from .._engines.methods import start_of
from .crossing import positive_precision
from .probe import Trial
from .search import Search


@documented
@takes_rng
def tipping_share(
    model: Model,
    *,
    target: Target = "random",
    committed: bool = False,
    y0: Start = 0.0,
    to: float = 0.5,
    until: float = 50.0,
    precision: float = 0.002,
    runs: int = 1,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> Estimate:
    """Find the share to convert so that half of the runs tip.

    For the share against the mixing rate, pass this function to `sweep`.

    Parameters
    ----------
    model
        The model. Its population needs a size, and any intervention in it is replaced.
    target
        Whom to convert: ``"random"``, ``"connected"``, ``"willing"``, ``"unwilling"`` or
        ``"cluster"``, as in an `Intervention`.
    committed
        Whether the converts never change again.
    y0
        {start}
    to
        A run has tipped if its adoption is this or more.
    until
        The time at which that is judged.
    runs
        {fewest_runs}

    Returns
    -------
    Estimate
        The share of the population, with its `stderr` and `interval`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> majority = tm.Model(tm.Constant(0.5), tm.Lattice(12), mixing=1)
    >>> round(tm.lattice.tipping_share(majority, precision=0.01, until=10, rng=1).estimate, 1)
    0.5
    """
    y0, start = start_of(model, y0)
    size = finite_size(model)
    seed = as_seed(rng)
    to = share("to", to)
    until = time_limit(until)
    precision = positive_precision(precision)
    arguments = {
        "target": target,
        "committed": committed,
        "to": to,
        "until": until,
        "y0": y0 if start is None else describe_nodes(start, model),
        "precision": precision,
        "runs": runs,
    }
    record = Record.of("tipping_share", "lattice", EXACT, model, seed, **arguments)
    _, goal = Marks(upper=to).counts(size)

    def trial(log_share: float) -> Trial:
        push = Intervention(math.exp(log_share), target, committed=committed)
        return Trial(model.replace(intervention=push), y0, Marks(), until, start, goal)

    search = Search(
        name="tipping share",
        trial=trial,
        to_value=math.exp,
        seed=seed,
        workers=workers,
        progress=progress,
    )
    return search.solve(math.log(0.2 / size), 0, precision, record, runs)
