"""Which method simulates a model. All give the same law, and the choice ignores the machine."""

from __future__ import annotations

from typing import Literal, TypeAlias, get_args

from ..._base import Booleans, InputError, choice, names_nodes, require_memory, share
from ...ensemble._internal import Sampler, run_count
from ...model import Lattice, Model, PerNode
from ...model._internal import Start, checked, extensions, node_flags, numeric
from .bit_sliced.driver import BitSliced, runs_side_by_side
from .general.driver import General
from .rejection_free.driver import RejectionFree
from .sequential.driver import Sequential

#: The engines that simulate individuals.
LatticeMethod: TypeAlias = Literal["sequential", "rejection_free", "bit_sliced", "general"]


def start_of(model: Model, y0: Start) -> tuple[float, Booleans | None]:
    """y0 as a share, and the state of each node if it gives them."""
    if not names_nodes(y0):
        return share("y0", y0), None
    states = node_flags(y0, checked(model).population, "state")
    return float(states.mean()), states


def tuned_lattice(model: Model) -> Lattice | None:
    """The lattice, if the model is the paper's in all but its distribution, shape and ties."""
    population = numeric(model).population
    if isinstance(model.thresholds, PerNode) or extensions(model):
        return None
    return population if isinstance(population, Lattice) else None


def sampler(
    model: Model,
    method: LatticeMethod | None,
    runs: int,
    interval: float,
    start: Booleans | None = None,
) -> Sampler:
    """`interval` is the time between two looks at a run, and `start` a state for each node."""
    lattice = tuned_lattice(model) if start is None else None
    runs = run_count(runs)
    if method is not None:
        choice("method", method, get_args(LatticeMethod))
    if method == "general" or (method is None and not lattice):
        return General(numeric(model), start)
    if not lattice or (not lattice.periodic and method not in (None, "sequential")):
        needed = "lattice" if method == "sequential" else "periodic lattice"
        raise InputError(
            f"the method {method} needs a {needed} under the paper's rule, with random thresholds "
            "and states; leave the choice open, or use general"
        )
    require_memory(lattice.size, f"a lattice of side {lattice.side:,}", "use a smaller side")
    if not lattice.periodic:
        return Sequential(model)
    chosen = method or _fastest(lattice, float(model.mixing), runs, interval)
    if chosen == "bit_sliced":
        return BitSliced(model, runs)
    return RejectionFree(model) if chosen == "rejection_free" else Sequential(model)


def _fastest(lattice: Lattice, mixing: float, runs: int, interval: float) -> str:
    """By rough costs of an update, in nanoseconds, as the benchmark of methods measures them."""
    block_size, words = runs_side_by_side(lattice.size, runs)
    updates = lattice.size * min(max(interval, 1e-3), 20)
    costs = {"sequential": 5 * (1 + mixing), "rejection_free": 0.1 + 25 * mixing + 1e5 / updates}
    # This one is rated high: only a clear gain is worth runs that are not quite independent.
    if block_size >= 16 and lattice.size <= 2**22:
        costs["bit_sliced"] = 50 * (1 + mixing / 2) / min(block_size, 64 * words)
    return min(costs, key=costs.__getitem__)


def square_lattice(model: Model) -> Lattice:
    population = numeric(model).population
    if not isinstance(population, Lattice):
        raise InputError(f"this needs a square lattice, not a {population}")
    if not tuned_lattice(model):
        used = " or ".join(extensions(model).values()) or "a threshold for each node"
        raise InputError(f"this needs the paper's rule, and cannot honour {used}; use `history`")
    return population
