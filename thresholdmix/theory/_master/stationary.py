"""The law that the finite chain tends to."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import logsumexp

from ..._base import Floats, InputError, documented, share
from ...ensemble import Estimate
from ...ensemble._internal import Displayed, Recorded, Table, recorded
from ...model import Model
from .._mean_field.field import MeanField
from .cases import Case, cases
from .chain import ANNEALED, Chain, States, closed_ranges, log_average
from .distribution import moments


@documented
@dataclass(frozen=True, repr=False, eq=False)
class Law(Recorded, Displayed):
    """A distribution of adoption in the long run.

    Attributes
    ----------
    name : str
        Which law it is.
    y : ndarray
        The adoptions k / N, from 0 to 1.
    log10_probability : ndarray
        The logarithms of their chances, which keep what a float cannot.
    escape_rate : Estimate or None
        For a quasi-stationary law, the rate at which probability leaks from it.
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
        return moments(self.probability).mean

    @property
    def sd(self) -> float:
        """The standard deviation of y."""
        return moments(self.probability).sd

    def _parts(self) -> Sequence[str | Table]:
        leak = f", escape rate {self.escape_rate._value()}" if self.escape_rate else ""
        return [
            f"{self.name} ({self.approximation})\nmean y {self.mean:.6g}, sd {self.sd:.4g}{leak}",
            *self.notes,
        ]


def law_from_logs(
    field: MeanField, name: str, logs: Floats, escape_rate: Estimate | None = None
) -> Law:
    y = np.arange(len(logs)) / (len(logs) - 1)
    log10_probability = (logs - logsumexp(logs)) / math.log(10)
    return Law(name, y, log10_probability, escape_rate, notes=field.notes)


@documented
@recorded("master")
def stationary(model: Model, *, y0: float | None = None) -> Law:
    """Find the law that the finite chain tends to.

    Parameters
    ----------
    model
        {finite_model}
    y0
        The chance of starting as an adopter. It is needed only if the chain can be absorbed in
        several places.

    Returns
    -------
    Law
        The chance of each number of adopters.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.WellMixed(100))
    >>> round(tm.theory.stationary(model).mean, 4)
    0.0091
    """
    field = MeanField(model, None if y0 is None else share("y0", y0))
    limits = [
        case.log_chance + _log_limit(case, start_known=y0 is not None) for case in cases(field)
    ]
    return law_from_logs(field, "Stationary law", np.logaddexp.reduce(limits))


def _log_limit(case: Case, start_known: bool) -> Floats:
    chain = case.chain
    ranges = closed_ranges(chain)
    log_weights = np.zeros(1)
    if len(ranges) > 1:
        if not start_known:
            raise InputError(f"the chain can be absorbed in {len(ranges)} places; give a start y0")
        log_weights = _absorption(chain, ranges, case.log_start)
    logs = np.full(chain.size + 1, -np.inf)
    for states, log_weight in zip(ranges, log_weights, strict=True):
        balanced = _balanced(chain, states)
        logs[states.first : states.last + 1] = log_weight + balanced - logsumexp(balanced)
    return logs


def _balanced(chain: Chain, states: States) -> Floats:
    """The law by detailed balance, in logarithms that are summed outward from its mode."""
    first, last = states
    ratios = chain.log_up[first:last] - chain.log_down[first + 1 : last + 1]
    mode = int(np.append(0, np.cumsum(ratios)).argmax())
    below = -np.cumsum(ratios[:mode][::-1])[::-1]
    above = np.cumsum(ratios[mode:])
    return np.concatenate([below, [0], above])


def _absorption(chain: Chain, ranges: list[States], start: Floats) -> Floats:
    """The logarithm of the chance of ending in each range."""
    # A start beyond the outermost ranges can only end in them.
    sure = list(ranges)
    sure[0] = sure[0]._replace(first=0)
    sure[-1] = sure[-1]._replace(last=chain.size)
    weights = np.array([logsumexp(start[first : last + 1]) for first, last in sure])
    for index, (below, above) in enumerate(pairwise(ranges)):
        span = slice(below.last, above.first + 1)
        part = Chain(chain.log_up[span], chain.log_down[span])
        rises = part.log_upper_chances(0, part.size)[1:-1]
        falls = part.mirrored().log_upper_chances(0, part.size)[-2:0:-1]
        between = start[below.last + 1 : above.first]
        weights[index] = np.logaddexp(weights[index], log_average(between, falls))
        weights[index + 1] = np.logaddexp(weights[index + 1], log_average(between, rises))
    return weights
