"""How a finite population starts, and the chain that it then follows.

Each individual starts as an adopter with the chance y0, and then the intervention converts some.
Their number varies from run to run if the share is no whole number of people, or if the candidates
run short. Where converts are committed, each number has a chain of its own, and an answer is the
average over these cases.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp, xlog1py, xlogy

from ..._base import Floats, InputError, Integers, binomial_pmf, log
from ...model._internal import counts_wanted, finite_size
from .._mean_field.field import MeanField
from .chain import Chain, log_average
from .evolution import evolve

# A shortage that is rarer than this gets no chain of its own.
_LOG_RARE = np.log(1e-20)
_MOST_STATES = 10**5


class Case(NamedTuple):
    log_chance: float
    chain: Chain
    #: The law of the number of adopters at the start, given this case.
    log_start: Floats


def log_binomial(size: int, y0: float) -> Floats:
    """The law of the number of adopters, if each adopts with the chance `y0`."""
    k = np.arange(size + 1)
    logs = gammaln(size + 1) - (gammaln(k + 1) + gammaln(size - k + 1))
    logs += xlogy(k, y0) + xlog1py(size - k, -y0)
    # Where it does not underflow, the law itself keeps digits that the gamma functions cancel.
    bulk = logs > -600
    logs[bulk] = log(binomial_pmf(size, y0)[bulk])
    return logs


def chain_with(field: MeanField, converts: int, none_left: bool = False) -> Chain:
    """That of a run with so many converts. With `none_left`, they are all the candidates."""
    if field.makeup.intervention.committed:
        field = field.with_converts(Fraction(converts, finite_size(field.model)), none_left)
    return Chain.of(field)


def cases(field: MeanField) -> list[Case]:
    size = finite_size(field.model)
    Chain.require_room(size)
    intervention = field.makeup.intervention
    # This turns a law of the candidates into one of the adopters, and back.
    turned = slice(None, None, -1 if intervention.adopt else 1)
    candidates = log_binomial(size, field.makeup.y0)[turned]

    starts = {}
    shortages = np.full(size + 1, -np.inf)
    for wanted, chance in counts_wanted(intervention, size).items():
        logs = candidates + log(chance)
        left = np.append(logs[wanted:], np.full(wanted, -np.inf))
        short = logs[:wanted]
        apart = (short > _LOG_RARE) & intervention.committed
        shortages[:wanted] = np.logaddexp(shortages[:wanted], np.where(apart, short, -np.inf))
        left[0] = np.logaddexp.reduce([left[0], *short[~apart]])
        starts[wanted] = left[turned]
    if not intervention.committed:
        return [Case(0.0, Chain.of(field), np.logaddexp.reduce(list(starts.values())))]

    found = []
    for wanted, logs in starts.items():
        if (total := float(logsumexp(logs))) > -np.inf:
            found.append(Case(total, chain_with(field, wanted), logs - total))
    none_left = np.where(np.arange(size + 1) == 0, 0, -np.inf)[turned]
    for converts in _few_enough(np.flatnonzero(shortages > -np.inf), field):
        found.append(Case(shortages[converts], chain_with(field, converts, True), none_left))
    return found


def _few_enough(counts: Integers, field: MeanField) -> list[int]:
    if len(counts) > 1 and len(counts) * finite_size(field.model) > _MOST_STATES:
        raise InputError(
            f"from y0 = {field.makeup.y0:g} the intervention may run out of people to convert, so "
            f"the master equation would need {len(counts):,} chains, one for each number of "
            "committed; start with more candidates, or use the ODE or Gillespie sampling"
        )
    return counts.tolist()


def log_expected(field: MeanField, from_each_count: Callable[[Chain], Floats]) -> float:
    """The mean of something whose logarithm is known for each chain and start."""
    found = cases(field)
    values = [log_average(case.log_start, from_each_count(case.chain)) for case in found]
    return log_average(np.array([case.log_chance for case in found]), np.array(values))


def laws(field: MeanField, times: Floats, report: Callable[[float], None]) -> Iterator[Floats]:
    """Yield the distribution of the number of adopters at each of the rising `times`."""
    found = cases(field)
    chances = np.exp([case.log_chance for case in found])
    courses = [evolve(case.chain, np.exp(case.log_start), times, report) for case in found]
    for at_one_time in zip(*courses, strict=True):
        yield chances @ at_one_time
