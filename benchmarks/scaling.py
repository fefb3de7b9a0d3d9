"""The cost of the lattice's methods against the mixing rate and the size."""

from functools import partial

import numba
import numpy as np
from numpy.typing import NDArray

import thresholdmix as tm
from thresholdmix.ensemble._running.jobs import Job
from thresholdmix.ensemble._task import Task
from thresholdmix.lattice._engines.methods import Work, sampler

from .timing import Rows, best, lattice, seconds

METHODS = ("sequential", "rejection_free", "bit_sliced")


def _cost(model: tm.Model, method: str, until: float) -> float:
    """Nanoseconds for each event of each run, in one block, with its set-up."""
    chosen = sampler(Work(model, 1.0, None, 100_000, until), method)
    runs = getattr(chosen, "width", 1)
    task = Task(1.0, np.array([until]))
    (time,) = best(lambda: seconds(chosen.run, task, Job(1, 0, runs)), rounds=3)
    return 1e9 * time / (runs * model.population.size * until * (1 + model.mixing))


def methods() -> Rows:
    yield ["μ (L = 200, y0 = 1, to t = 100)", *METHODS]
    for mixing in (0.001, 0.01, 0.1, 0.3, 1, 10):
        yield [f"{mixing:g}", *(f"{_cost(lattice(200, mixing), m, 100):.2g} ns" for m in METHODS)]


@numba.njit
def _touch(sites: NDArray[np.uint8], places: NDArray[np.uint32], side: int) -> int:
    total = 0
    for place in places:
        total += sites[place] + sites[place + side] + sites[place + 2 * side]
    return total


def sizes() -> Rows:
    """The last column only reads three rows at a site drawn beforehand, as any update must."""
    yield ["L (μ = 0.168, y0 = 1)", *METHODS, "reading alone"]
    for side in (100, 400, 800, 2560):
        model, until = lattice(side, 0.168), min(max(4e6 / side**2, 5), 100)
        sites = np.ones(side * (side + 2), np.uint8)
        places = np.random.default_rng(1).integers(side**2, size=10**7, dtype=np.uint32)
        (floor,) = best(partial(seconds, _touch, sites, places, side))
        costs = [_cost(model, method, until) for method in METHODS]
        yield [f"{side:,}", *(f"{cost:.2g} ns" for cost in [*costs, floor * 100])]
