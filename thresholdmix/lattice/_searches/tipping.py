"""The smallest intervention that tips a population."""

from __future__ import annotations

import math
from typing import Any

from ..._base import Rng, share, takes_rng
from ...ensemble import Estimate, Record
from ...ensemble._internal import Marks, Workers, as_seed, time_limit
from ...model import Intervention, Model
from ...model._internal import describe_nodes, finite_size
from .._engines.methods import start_of
from .._engines.run import EXACT
from .crossing import positive_precision
from .search import Search, Trial


@takes_rng
def tipping_share(
    model: Model,
    *,
    target: str = "random",
    committed: bool = False,
    y0: Any = 0.0,
    to: float = 0.5,
    until: float = 50.0,
    precision: float = 0.002,
    runs: int = 1,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> Estimate:
    """The share to convert so that half of the runs have adoption of `to` or more at `until`.

    `target` and `committed` are those of an `Intervention`, which replaces any in the model. For
    the share against the mixing rate, pass this function to `sweep`. See `crossing_point` for
    `precision` and `runs`.
    """
    (y0, start), size, seed = start_of(model, y0), finite_size(model), as_seed(rng)
    to, until, precision = share("to", to), time_limit(until), positive_precision(precision)

    def trial(x: float) -> Trial:
        pushed = model.replace(intervention=Intervention(math.exp(x), target, committed=committed))
        return Trial(pushed, y0, Marks(), until, start, Marks(upper=to).counts(size)[1])

    arguments = {"target": target, "committed": committed, "to": to, "until": until}
    arguments |= {
        "y0": y0 if start is None else describe_nodes(start, model),
        "precision": precision,
        "runs": runs,
    }
    record = Record.of("tipping_share", "lattice", EXACT, model, seed, **arguments)
    search = Search("tipping share", trial, math.exp, seed, workers, progress)
    return search.solve(math.log(0.2 / size), 0, precision, record, runs)
