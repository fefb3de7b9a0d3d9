"""The smallest intervention that tips a population."""

from __future__ import annotations

import math
from typing import Any

from ..ensemble._executor import Workers
from ..ensemble._results import Estimate, Record
from ..ensemble._streams import Rng, as_seed
from ..ensemble._task import Marks, time_limit
from ..model._checks import share, takes_rng
from ..model._intervention import Intervention
from ..model._model import Model, finite_size
from ..model._serial import describe_nodes
from ._crossing import positive_precision
from ._methods import start_of
from ._run import EXACT
from ._search import Search, Trial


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
