"""The mean field as SymPy expressions, built from the model's thresholds and update rule."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import sympy

from ..._base import InputError, NoClosedFormError, symbols_in, to_sympy, whole
from ...model import Model, PoissonDegrees, PowerLawDegrees
from ...model._internal import flip_chances, well_mixed_rule
from .sums import BinomialChance, PoissonChance, Sum

#: Adoption, the variable of the formulas.
y = sympy.Symbol("y")

# Beyond this many neighbours a sum is left as a sum.
_MOST_TERMS = 200


def threshold_cdf(model: Model) -> sympy.Expr:
    """F(y) = P(T <= y), the thresholds' distribution function."""
    used = {
        s.name for value in well_mixed_rule(model).parameters.values() for s in symbols_in(value)
    }
    if clash := used & {"y", "t", "N"}:
        raise InputError(f"the formulas use the symbol {clash.pop()}; rename that parameter")
    return model.thresholds._cdf_expression(y)


def _flips(model: Model, share: Any) -> tuple[Any, Any]:
    at, up_to = model.thresholds._mass_expression(share), model.thresholds._cdf_expression(share)
    return flip_chances((up_to - at, at, 1 - up_to), model.ties)


def rises_and_stays(model: Model, share: Any) -> tuple[Any, Any]:
    """At this share seen: a rejecter's chance of adopting, and how much higher an adopter's is."""
    up, down = _flips(model, share)
    return up, sympy.expand_mul(1 - down - up)


def seen_share(count: Any, degree: Any) -> sympy.Expr:
    return count / sympy.S(degree) if degree != 0 else sympy.S.Zero


def _averaged(model: Model, function: Callable[[Any], Any]) -> sympy.Expr:
    """The mean of `function` of the share seen, when each neighbour adopts with chance y."""
    threshold_cdf(model)

    def term(count: Any, degree: Any) -> sympy.Expr:
        chance = BinomialChance(count, degree, y)
        return sympy.Mul(function(seen_share(count, degree)), *sympy.Mul.make_args(chance))

    def written_out(degree: Any) -> sympy.Expr:
        if degree == math.inf:
            return function(y)
        return sympy.Add(*(term(count, degree) for count in range(degree + 1)))

    return averaged_over_degrees(model, term, written_out)


def averaged_over_degrees(
    model: Model, term: Callable[[Any, Any], Any], written_out: Callable[[Any], Any]
) -> sympy.Expr:
    """The mean over degrees of a sum over counts, given as its `term` and `written_out`."""
    k, n = _index("k", model), _index("n", model)

    def over_counts(degree: Any) -> sympy.Expr:
        if symbols_in(degree) or _MOST_TERMS < degree < math.inf:
            return Sum(term(k, degree), (k, 0, degree))
        return written_out(degree)

    # These are double sums: SymPy would lift a condition on k out of a nested one.
    law = getattr(model.population, "neighbors", None)
    if isinstance(law, PoissonDegrees):
        mean = to_sympy(law.mean_degree)
        others = Sum(PoissonChance(n, mean) * term(k, n), (k, 0, n), (n, 1, sympy.oo))
        return PoissonChance(0, mean) * written_out(0) + others
    if isinstance(law, PowerLawDegrees):
        weight, degrees = n ** -to_sympy(law.exponent), (n, law.least, law.most)
        return Sum(weight * term(k, n), (k, 0, n), degrees) / Sum(weight, degrees)
    shares = model.population.degree_shares
    return sympy.Add(*(to_sympy(share) * over_counts(n) for n, share in shares.items()))


def _index(name: str, model: Model) -> sympy.Symbol:
    used = {s.name for value in model.parameters.values() for s in symbols_in(value)}
    return (sympy.Dummy if name in used else sympy.Symbol)(name, integer=True, nonnegative=True)


def flip_formulas(model: Model) -> tuple[sympy.Expr, sympy.Expr]:
    """U(y) and D(y): the chances that a rejecter adopts, and that an adopter rejects."""
    up = _averaged(model, lambda share: _flips(model, share)[0])
    return up, 1 - _averaged(model, lambda share: 1 - _flips(model, share)[1])


def activation(model: Model) -> sympy.Expr:
    """F_n(y), the chance that an update ends in adoption, in the symbol `theory.y`.

    It is a polynomial in the Bernstein basis, a `Sum` for a symbolic number of neighbours, F(y) on
    the complete graph, and the average F_P over a distribution of degrees. For numbers use
    `activation_at`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> majority = tm.Model(tm.Constant(0.5), tm.WellMixed(neighbors=3))
    >>> tm.theory.activation(majority).expand()
    -2*y**3 + 3*y**2
    """

    def adopts(share: Any) -> Any:
        rises, stays = rises_and_stays(model, share)
        return rises + y * stays

    return _averaged(model, adopts)


def drift(model: Model) -> sympy.Expr:
    """dy/dt = F_n(y) - y."""
    return activation(model) - y


def stability(model: Model) -> sympy.Expr:
    """The slope of the drift. An equilibrium is stable where it is negative."""
    return drift(model).diff(y)


def large_neighborhood_expansion(model: Model, *, order: int = 1) -> sympy.Expr:
    """F_n(y) in powers of 1/n up to `order`, for a smooth F.

    F is expanded about y and averaged with the binomial's moments. The first correction,
    y (1 - y) F''(y) / (2 n), pulls the curve toward its chords: it is what flattens it.
    """
    order, cdf = whole("order", order, low=0), threshold_cdf(model)
    if model.thresholds._mass_expression(y) != 0:
        raise NoClosedFormError("the expansion needs a smooth F, but this one jumps")
    size = getattr(model.population, "neighbors", None)
    n: Any = size if symbols_in(size) else sympy.Symbol("n", integer=True, positive=True)
    # The seen share's j-th cumulant is the j-th of one neighbour's state, times step^(j - 1).
    step, cumulants = sympy.Dummy(), [sympy.S.Zero, y * (1 - y)]
    for _ in range(2 * order):
        cumulants.append(sympy.expand(y * (1 - y) * cumulants[-1].diff(y)))
    scaled = [cumulant * step**j for j, cumulant in enumerate(cumulants)]
    total = cdf
    for j in range(2, 2 * order + 1):
        moment = sympy.expand(sum(sympy.bell(j, k, scaled[: j - k + 1]) for k in range(1, j + 1)))
        for power in range(1, order + 1):
            total += (
                sympy.factor(moment.coeff(step, power) / sympy.factorial(j))
                * cdf.diff(y, j)
                / n**power
            )
    return total
