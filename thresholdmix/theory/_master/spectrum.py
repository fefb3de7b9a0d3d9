"""The chain's slowest modes: quasi-stationary laws, and the spectral gap."""

from __future__ import annotations

import numpy as np
from scipy.special import logsumexp

from ..._base import Floats, InputError, documented, share
from ...ensemble import Estimate, Record
from ...ensemble._internal import Marks, recorded
from ...model import Model
from .._mean_field.field import MeanField
from .chain import ANNEALED, Chain, closed_ranges, possible_counts
from .spectrum_kernel import eliminate, solve_left
from .stationary import Law, law_from_logs


@documented
@recorded("master")
def quasi_stationary(
    model: Model, *, above: float | None = None, below: float | None = None
) -> Law:
    """Find the long-run law of the runs that have stayed within some range.

    By default those are the runs that have not been absorbed at the least or the greatest adoption.

    Parameters
    ----------
    model
        {finite_model}
    above
        Adoption stays strictly above this. For the upper well, pass the unstable equilibrium.
    below
        Adoption stays strictly below this.

    Returns
    -------
    Law
        The chance of each number of adopters, and the `escape_rate`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.WellMixed(100))
    >>> round(tm.theory.quasi_stationary(model, above=0.675).mean, 4)
    0.9504
    """
    field = MeanField(model)
    chain = Chain.of(field)
    fewest, most = possible_counts(field)
    marks = Marks()
    if above is not None:
        marks = marks._replace(lower=share("above", above))
    elif chain.log_up[fewest] == -np.inf:
        marks = marks._replace(lower=field.floor)
    if below is not None:
        marks = marks._replace(upper=share("below", below))
    elif chain.log_down[most] == -np.inf:
        marks = marks._replace(upper=field.ceiling)
    if marks == Marks():
        raise InputError("this chain is never absorbed; give `above` or `below`, or use stationary")
    lower, upper = marks.counts(chain.size)
    logs, rate = surviving_law(chain, max(lower, fewest - 1), min(upper, most + 1))
    record = Record.of("quasi_stationary", "master", ANNEALED, model, above=above, below=below)
    return law_from_logs(
        field, "Quasi-stationary law", logs, Estimate.exact("escape rate", rate, record)
    )


def surviving_law(chain: Chain, lower: int, upper: int) -> tuple[Floats, float]:
    """The quasi-stationary law between two counts, and its rate of decay, in logarithms."""
    if upper - lower < 2:
        raise InputError("no state lies between `above` and `below`; widen them")
    if any(lower < first and last < upper for first, last in closed_ranges(chain)):
        raise InputError("the chain can be trapped between `above` and `below`; narrow them")
    between = slice(lower + 1, upper)
    logs = np.full(chain.size + 1, -np.inf)
    up = chain.log_up[between]
    down = chain.log_down[between]
    vector = logs[between]
    rate = _log_eigenvalue(up, down, 0)
    pivots = np.empty(len(up))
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
        if eliminate(up, down, middle, pivots) > index:
            high = middle
        else:
            low = middle
    return low


@documented
def spectral_gap(model: Model) -> Estimate:
    """Find the chain's slowest rate of relaxation: the least eigenvalue of -Q that is not zero.

    Parameters
    ----------
    model
        {finite_model}

    Returns
    -------
    Estimate
        The rate, per update of each individual. Its `log10_estimate` holds rates below the range of
        floats.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.WellMixed(100))
    >>> round(tm.theory.spectral_gap(model).log10_estimate, 3)
    -3.404
    """
    field = MeanField(model)
    chain = Chain.of(field)
    zeros = len(closed_ranges(chain))
    fewest, most = possible_counts(field)
    if zeros > most - fewest:
        raise InputError("nobody ever changes in this model, so it has no rate of relaxation")
    gap = _log_eigenvalue(chain.log_up, chain.log_down, zeros)
    record = Record.of("spectral_gap", "master", ANNEALED, model)
    return Estimate.exact("spectral gap", gap, record, *field.notes)
