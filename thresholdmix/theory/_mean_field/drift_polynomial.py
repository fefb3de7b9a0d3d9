"""The drift for finite neighbourhoods, in exact or rigorous arithmetic.

In the odds x = y / (1 - y) the drift is (1 - y)^(n + 1) Q(x), and the coefficients of Q are
binomial multiples of the chances of flipping. They are held as exact rationals or as Arb balls.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from flint import arb, arb_poly, fmpq, fmpq_poly

from ..._base import Enclosure, NoEnclosureError, enclose
from ...model import Model
from ...model._internal import Response


def drift_polynomial(response: Response) -> tuple[list[Enclosure], str]:
    """The n + 2 coefficients of Q, and a doubt if they rest on rounded numbers."""
    model = response.model
    floor = enclose(response.makeup.floor)
    ceiling = enclose(response.makeup.ceiling)
    shares = {degree: enclose(share) for degree, share in model.population.degree_shares.items()}
    doubt = ""
    try:
        flips = {degree: response.enclosed_flips(degree) for degree in shares}
    except NoEnclosureError:
        flips = {degree: _rounded_flips(response, degree) for degree in shares}
        doubt = "the thresholds' distribution is known only in floating point"
    if has_rounded_degrees(model):
        doubt = "the shares of the degrees are rounded"
    chances = [chance for table in flips.values() for pair in table for chance in pair]
    rational = all(isinstance(value, fmpq) for value in [*shares.values(), *chances])
    polynomial = fmpq_poly if rational else arb_poly

    total = polynomial([])
    reached = min(flips)
    for degree, table in sorted(flips.items()):
        terms = list(zip(_binomials(degree), table, strict=True))
        up = polynomial([ways * rises for ways, (rises, _) in terms])
        down = polynomial([ways * falls for ways, (_, falls) in terms])
        total = total * polynomial(_binomials(degree - reached))
        at_0 = up * ceiling + down * floor
        at_1 = up * (ceiling - 1) - down * (1 - floor)
        total = total + (at_0 + at_1.left_shift(1)) * shares[degree]
        reached = degree
    return [total[k] for k in range(reached + 2)], doubt


def has_rounded_degrees(model: Model) -> bool:
    return getattr(getattr(model.population, "neighbors", None), "rounded", False)


def _binomials(n: int) -> list[int]:
    row = [1]
    for k in range(n):
        row.append(row[-1] * (n - k) // (k + 1))
    return row


def _rounded_flips(response: Response, degree: int) -> list[tuple[Enclosure, Enclosure]]:
    """Simple fractions are restored, so that a voter model from SciPy has no drift either."""

    def restored(logarithm: float) -> Enclosure:
        if -np.inf < logarithm < -700:
            return arb(logarithm).exp()
        value = math.exp(logarithm)
        simple = Fraction(value).limit_denominator(10**5)
        return enclose(simple if simple and abs(simple - value) < 5e-16 else Fraction(value))

    return [(restored(up), restored(down)) for up, down in response.log_flips(degree).T]
