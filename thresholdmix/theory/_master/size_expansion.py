"""The master equation's mean as a series in 1/N, from the rates alone.

With f the drift, B the rate of flips and x = y - ODE, the moments of x obey

    <x>'   = f' <x> + f'' <x²>/2 + f''' <x³>/6 + f'''' <x⁴>/24
    <x²>'  = 2 (f' <x²> + f'' <x³>/2 + f''' <x⁴>/6) + (B + B' <x> + B'' <x²>/2) / N
    <x³>'  = 3 (f' <x³> + f'' <x⁴>/2) + 3 (B <x> + B' <x²>) / N + f / N²

up to 1/N², where <x⁴> = 3 <x²>².
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from ..._base import Floats, InputError, binomial_pmf
from ...model._internal import counts_wanted, finite_size
from .._mean_field.field import MeanField
from .._solvers import solve_ode

_DEGREE = 200
_SMOOTH = 1e-10
_NEGLIGIBLE = 1e-9


class SizeExpansion(NamedTuple):
    """The mean is `ode + first / N`, and the next term is at most `second / N²` in size.

    `first_size` is what `first` would be if none of its parts cancelled.
    """

    ode: float
    first: float
    first_size: float
    second: float


def size_expansion(field: MeanField, time: float) -> SizeExpansion:
    """Averaged over the numbers of converts that a share can be rounded to."""
    size = finite_size(field.model)
    makeup = field.makeup
    wanted = counts_wanted(makeup.intervention, size)
    if makeup.candidates == 0:
        wanted = {0: 1.0}
    elif binomial_pmf(size, float(makeup.candidates))[: max(wanted)].sum() > _NEGLIGIBLE:
        raise InputError("the intervention may run out of people, so there is no series in 1/N")
    series = [_expansion(field.with_converts(Fraction(count, size)), time) for count in wanted]
    return SizeExpansion(*np.average(series, axis=0, weights=list(wanted.values())))


def _expansion(field: MeanField, time: float) -> SizeExpansion:
    y0 = field.makeup.y0
    drift, flips = _smooth_rates(field)
    drifts = [drift.deriv(order) for order in range(5)]
    noises = [flips.deriv(order) for order in range(3)]

    def change(_: float, state: Floats) -> list[float]:
        # The endings _2 mark the terms in 1/N².
        y, mean, mean_size, variance, skew, variance_2, mean_2 = state
        f, f1, f2, f3, f4 = (derivative(y) for derivative in drifts)
        b, b1, b2 = (derivative(y) for derivative in noises)
        fourth = 3 * variance**2
        return [
            f,
            f1 * mean + f2 * variance / 2,
            f1 * mean_size + abs(f2) * variance / 2,
            2 * f1 * variance + b,
            3 * (f1 * skew + f2 * fourth / 2 + b * mean + b1 * variance) + f,
            2 * f1 * variance_2 + f2 * skew + f3 * fourth / 3 + b1 * mean + b2 * variance / 2,
            f1 * mean_2 + abs(f2 * variance_2) / 2 + abs(f3 * skew) / 6 + abs(f4) * fourth / 24,
        ]

    spread = y0 * (1 - y0)
    start = [field.makeup.start, 0, 0, spread, spread * (1 - 2 * y0), 0, 0]
    tolerances = [1e-13] + [1e-6] * 6
    solution = solve_ode(change, (0, time), start, "DOP853", rtol=1e-11, atol=tolerances)
    y, mean, mean_size, *_, mean_2 = solution.y[:, -1].tolist()
    return SizeExpansion(y, mean, mean_size, mean_2)


def _smooth_rates(field: MeanField) -> tuple[Chebyshev, Chebyshev]:
    """f and B as series that can be differentiated four times."""

    def flips(y: Floats) -> Floats:
        up, down = np.exp(field.log_chances(y))
        return (field.ceiling - y) * up + (y - field.floor) * down

    series = []
    grid = np.linspace(0, 1, 1001)
    for rate in (field.drift, flips):
        fitted = Chebyshev.interpolate(rate, _DEGREE, domain=[0, 1]).trim(1e-13)
        if np.abs(fitted(grid) - rate(grid)).max() > _SMOOTH:
            raise InputError("the rates have a jump or a corner, so there is no series in 1/N")
        series.append(fitted)
    return series[0], series[1]
