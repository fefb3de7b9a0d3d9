"""The mean field as SymPy expressions, built from the model's thresholds and update rule."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import sympy

from ..model._budget import NoClosedFormError, within_budget
from ..model._checks import InputError, symbols_in, to_sympy, whole
from ..model._degrees import Degrees
from ..model._model import Model, well_mixed_rule
from ..model._rule import flip_chances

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


def _averaged(model: Model, function: Callable[[Any], Any]) -> sympy.Expr:
    """The mean of `function` of the share seen, when each neighbour adopts with chance y."""
    threshold_cdf(model)

    k, n = _index("k", model), _index("n", model)

    def term(count: Any, degree: Any) -> Any:
        share = count / sympy.S(degree) if degree != 0 else sympy.S.Zero
        chance = sympy.binomial(degree, count), y**count, (1 - y) ** (degree - count)
        return sympy.Mul(function(share), *chance)

    def over_counts(degree: Any) -> Any:
        if degree == math.inf:
            return function(y)
        if symbols_in(degree) or degree > _MOST_TERMS:
            return sympy.Sum(term(k, degree), (k, 0, degree))
        return sympy.Add(*(term(count, degree) for count in range(degree + 1)))

    law = getattr(model.population, "neighbors", None)
    if isinstance(law, Degrees) and (series := law._series(n)):
        share, least, most = series
        isolates = share.subs(n, 0) * over_counts(0) if least == 0 else 0
        # One double sum: SymPy would lift a condition on k out of a nested one.
        return isolates + sympy.Sum(share * term(k, n), (k, 0, n), (n, max(least, 1), most))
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
        up, down = _flips(model, share)
        return up + y * sympy.expand_mul(1 - down - up)

    return _averaged(model, adopts)


def drift(model: Model) -> sympy.Expr:
    """dy/dt = F_n(y) - y."""
    return activation(model) - y


def stability(model: Model) -> sympy.Expr:
    """The slope of the drift. An equilibrium is stable where it is negative."""
    return drift(model).diff(y)


def potential(model: Model) -> sympy.Expr:
    """V(y), minus the integral of the drift from 0. Stable equilibria are its minima.

    It stays an `Integral` where SymPy finds no closed form.
    """
    expression, x = drift(model), sympy.Dummy("x", real=True)
    if not expression.has(sympy.Sum) and expression.is_polynomial(y):
        terms = (term.as_independent(y, as_Add=False) for term in _terms(expression))
        return -sympy.Add(
            *(factor * sympy.Poly(part, y).integrate().as_expr() for factor, part in terms)
        )
    integral = -sympy.Integral(expression.subs(y, x), (x, 0, y))
    if expression.has(sympy.Sum):
        return integral
    try:
        area = within_budget(lambda: _antiderivative(expression.subs(y, x), x), "the potential")
    except NoClosedFormError:
        return integral
    return integral if area.has(sympy.Integral) else area.subs(x, 0) - area.subs(x, y)


def _antiderivative(expression: sympy.Expr, x: sympy.Dummy) -> sympy.Expr:
    """Term by term, after a shift of variable that keeps an argument such as (x - m) / sd whole."""
    if expression.has(sympy.Piecewise):
        return sympy.integrate(sympy.piecewise_fold(expression), x)
    total, z = sympy.S.Zero, sympy.Dummy(real=True)
    for term in _terms(expression.subs(x, y)):
        inner = [f.args[-1] for f in term.atoms(sympy.Function) if f.has(y)]
        line = inner[0] if len(inner) == 1 and not inner[0].diff(y).has(y) else y
        shifted = term.subs(line, z)
        if shifted.has(y):
            line, shifted = y, term.subs(y, z)
        total += sympy.integrate(shifted, z).subs(z, line) / line.diff(y)
    return total.subs(y, x)


def _terms(expression: sympy.Expr) -> list[sympy.Expr]:
    """The terms of a sum, with factors that do not hold y spread over inner sums."""
    factor, part = expression.as_independent(y, as_Add=False)
    if not part.is_Add:
        return [expression]
    return [factor * inner for term in part.args for inner in _terms(term)]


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
