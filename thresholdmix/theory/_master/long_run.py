"""The finite chain in the long run: stationary and quasi-stationary laws, and the spectral gap."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import logsumexp

from ..._base import Floats, InputError, share
from ...ensemble import Estimate, Record
from ...ensemble._internal import Displayed, Marks, Recorded, Table, recorded
from ...model import Model
from .._mean_field.field import MeanField
from .chain import ANNEALED, Chain, log_average
from .distribution import moments
from .spectrum_kernel import eliminate, solve_left


@dataclass(frozen=True, repr=False, eq=False)
class Law(Recorded, Displayed):
    """A distribution over y = k / N, held in logarithms.

    For a quasi-stationary law, `escape_rate` is the rate at which probability leaks from it.
    """

    name: str
    y: Floats
    log10_probability: Floats
    escape_rate: Estimate | None = None
    approximation: str = ANNEALED
    notes: tuple[str, ...] = ()

    @property
    def probability(self) -> Floats:
        """The chance of each y."""
        return 10.0**self.log10_probability

    @property
    def mean(self) -> float:
        """The mean of y."""
        return moments(self.probability)[0]

    @property
    def sd(self) -> float:
        """The standard deviation of y."""
        return moments(self.probability)[1]

    def _parts(self) -> Sequence[str | Table]:
        leak = f", escape rate {self.escape_rate._value()}" if self.escape_rate else ""
        return [
            f"{self.name} ({self.approximation})\nmean y {self.mean:.6g}, sd {self.sd:.4g}{leak}",
            *self.notes,
        ]


def _law(model: Model, name: str, logs: Floats, escape_rate: Estimate | None = None) -> Law:
    y = np.arange(len(logs)) / (len(logs) - 1)
    return Law(
        name, y, (logs - logsumexp(logs)) / math.log(10), escape_rate, notes=MeanField(model).notes
    )


def closed_ranges(chain: Chain) -> list[tuple[int, int]]:
    """The first and last state of each range that is never left, and that mixes within itself."""
    floors, ceilings = (
        np.flatnonzero(rates == -np.inf) for rates in (chain.log_down, chain.log_up)
    )
    tops = ceilings[np.searchsorted(ceilings, floors)]
    closed = tops < np.append(floors[1:], chain.size + 1)
    return list(zip(floors[closed].tolist(), tops[closed].tolist(), strict=True))


@recorded("master")
def stationary(model: Model, *, y0: float | None = None) -> Law:
    """The law that the chain tends to. If it can be absorbed in several places, give `y0`."""
    chain = Chain.of(MeanField(model))
    ranges, y0 = closed_ranges(chain), None if y0 is None else share("y0", y0)
    weights = np.zeros(1)
    if len(ranges) > 1:
        if y0 is None:
            raise InputError(f"the chain can be absorbed in {len(ranges)} places; give a start y0")
        weights = _absorption(chain, ranges, chain.log_start(y0))
    logs = np.full(chain.size + 1, -np.inf)
    for (first, last), weight in zip(ranges, weights, strict=True):
        balance = chain.log_up[first:last] - chain.log_down[first + 1 : last + 1]
        # Summed outward from the mode, where precision matters.
        mode = int(np.append(0, np.cumsum(balance)).argmax())
        own = np.concatenate(
            [-np.cumsum(balance[:mode][::-1])[::-1], [0], np.cumsum(balance[mode:])]
        )
        logs[first : last + 1] = weight + own - logsumexp(own)
    return _law(model, "Stationary law", logs)


def _absorption(chain: Chain, ranges: list[tuple[int, int]], start: Floats) -> Floats:
    """The logarithm of the chance of ending in each range."""
    reach = [[first, last] for first, last in ranges]
    reach[0][0], reach[-1][1] = 0, chain.size
    weights = np.array([logsumexp(start[first : last + 1]) for first, last in reach])
    for index, ((_, lower), (upper, _)) in enumerate(pairwise(ranges)):
        span = slice(lower, upper + 1)
        part = Chain(chain.log_up[span], chain.log_down[span])
        rises = part.log_upper_chances(0, part.size)[1:-1]
        falls = part.mirrored().log_upper_chances(0, part.size)[-2:0:-1]
        ends = [log_average(start[lower + 1 : upper], chances) for chances in (falls, rises)]
        weights[index : index + 2] = np.logaddexp(weights[index : index + 2], ends)
    return weights


@recorded("master")
def quasi_stationary(
    model: Model, *, above: float | None = None, below: float | None = None
) -> Law:
    """The long-run law of the runs that have stayed strictly between `above` and `below`.

    By default, of those that have not been absorbed at 0 or 1. For the upper well, pass the
    unstable equilibrium as `above`.
    """
    chain = Chain.of(MeanField(model))
    absorbing = chain.log_up[0] == -np.inf, chain.log_down[-1] == -np.inf
    marks = Marks(
        (0.0 if absorbing[0] else -1.0) if above is None else share("above", above),
        (1.0 if absorbing[1] else 2.0) if below is None else share("below", below),
    )
    if marks == Marks():
        raise InputError("this chain is never absorbed; give `above` or `below`, or use stationary")
    logs, rate = surviving_law(chain, *marks.counts(chain.size))
    record = Record.of("quasi_stationary", "master", ANNEALED, model, above=above, below=below)
    return _law(model, "Quasi-stationary law", logs, Estimate.exact("escape rate", rate, record))


def surviving_law(chain: Chain, lower: int, upper: int) -> tuple[Floats, float]:
    """The quasi-stationary law between two counts, and its rate of decay, in logarithms."""
    if upper - lower < 2:
        raise InputError("no state lies between `above` and `below`; widen them")
    if any(lower < first and last < upper for first, last in closed_ranges(chain)):
        raise InputError("the chain can be trapped between `above` and `below`; narrow them")
    between, logs = slice(lower + 1, upper), np.full(chain.size + 1, -np.inf)
    up, down, vector = chain.log_up[between], chain.log_down[between], logs[between]
    rate, pivots = _log_eigenvalue(up, down, 0), np.empty(len(up))
    # Inverse iteration, shifted to just below the eigenvalue so that all terms stay positive.
    eliminate(up, down, rate - 1e-7, pivots)
    vector[:] = 0
    for _ in range(200):
        previous = vector.copy()
        solve_left(up, down, pivots, vector)
        vector -= logsumexp(vector)
        if np.abs(np.exp(vector) - np.exp(previous)).sum() < 1e-10:
            break
    return logs, rate


def _log_eigenvalue(up: Floats, down: Floats, index: int) -> float:
    """Of the eigenvalues of -Q in rising order, by bisection on their count."""
    pivots = np.empty(len(up))
    high = float(np.logaddexp(up, down).max()) + 1
    low = min(high, 0.0) - 1
    while eliminate(up, down, low, pivots) > index:
        low, high = 8 * low, low
    while high - low > 1e-14 * max(abs(low), 1):
        middle = (low + high) / 2
        low, high = (low, middle) if eliminate(up, down, middle, pivots) > index else (middle, high)
    return low


def spectral_gap(model: Model) -> Estimate:
    """The chain's slowest rate of relaxation: the least eigenvalue of -Q that is not zero."""
    chain = Chain.of(MeanField(model))
    zeros = len(closed_ranges(chain))
    if zeros > chain.size:
        raise InputError("nobody ever changes in this model, so it has no rate of relaxation")
    gap = _log_eigenvalue(chain.log_up, chain.log_down, zeros)
    record = Record.of("spectral_gap", "master", ANNEALED, model)
    return Estimate.exact("spectral gap", gap, record, *MeanField(model).notes)
