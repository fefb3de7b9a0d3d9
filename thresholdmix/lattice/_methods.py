"""Which method simulates a model. All give the same law, and the choice ignores the machine."""

from __future__ import annotations

from ..ensemble._resources import require_memory
from ..ensemble._task import Sampler
from ..model._checks import InputError, choice, whole
from ..model._model import Model, numeric
from ..model._populations import Lattice
from ._bit_sliced import BitSliced, runs_side_by_side
from ._rejection_free import RejectionFree
from ._sequential import Sequential
from ._well_mixed import WellMixedIndividuals

METHODS = ("sequential", "rejection_free", "bit_sliced")


def sampler(model: Model, method: str | None, runs: int, interval: float) -> Sampler:
    """`interval` is the time between two looks at a run."""
    lattice, runs = numeric(model).population, whole("runs", runs)
    if method is not None:
        choice("method", method, METHODS)
    if not (isinstance(lattice, Lattice) and lattice.periodic):
        if method not in (None, "sequential"):
            raise InputError(f"the method {method} needs a periodic lattice; use sequential")
        method = "sequential"
    if not isinstance(lattice, Lattice):
        return WellMixedIndividuals(model)
    require_memory(lattice.size, f"a lattice of side {lattice.side:,}", "use a smaller side")
    method = method or _fastest(lattice, float(model.mixing), runs, interval)
    if method == "bit_sliced":
        return BitSliced(model, runs)
    return RejectionFree(model) if method == "rejection_free" else Sequential(model)


def _fastest(lattice: Lattice, mixing: float, runs: int, interval: float) -> str:
    """By rough costs of an update, in nanoseconds, as the benchmark of methods measures them."""
    block_size, words = runs_side_by_side(lattice.size, runs)
    updates = lattice.size * min(max(interval, 1e-3), 20)
    costs = {"sequential": 5 * (1 + mixing), "rejection_free": 0.1 + 25 * mixing + 1e5 / updates}
    # This one is rated high: only a clear gain is worth runs that are not quite independent.
    if block_size >= 16 and lattice.size <= 2**22:
        costs["bit_sliced"] = 50 * (1 + mixing / 2) / min(block_size, 64 * words)
    return min(costs, key=costs.__getitem__)
