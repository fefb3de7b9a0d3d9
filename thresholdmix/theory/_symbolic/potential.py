"""The potential as a SymPy expression."""

from __future__ import annotations

from itertools import accumulate
from typing import Any

import sympy

from ..._base import NoClosedFormError, documented, to_sympy, within_budget
from ...model import Model
from ...model._internal import Response, betainc_regularized, sees_everybody
from .calculus import integral_up_to
from .formulas import averaged_over_degrees, base_and_lead, drift, y
from .sums import BinomialChance


@documented
def potential(model: Model) -> sympy.Expr:
    """Derive V(y), minus the integral of the drift from 0. Stable equilibria are its minima.

    For numbers use `potential_at`.

    Parameters
    ----------
    model
        {symbolic_model}

    Returns
    -------
    sympy.Expr
        In the symbol `theory.y`. For a number of neighbours it is a polynomial in the Bernstein
        basis, and so keeps its digits in floats. On the complete graph it stays an `Integral` where
        SymPy finds no closed form.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.WellMixed(neighbors=48))
    >>> round(float(tm.theory.potential(model).subs(tm.theory.y, 0.9)), 7)
    0.0487362
    """
    expression = drift(model)
    if sees_everybody(model):
        return -_area(expression)
    response = Response(model)

    def coefficients(count: Any, degree: Any) -> tuple[Any, Any]:
        # y times the basis polynomial (k, n) is (k + 1) / (n + 1) times the one (k + 1, n + 1).
        base, lead = base_and_lead(response.makeup, *response.symbolic_flips(count, degree))
        return base, lead * (count + 1) / (degree + 1)

    def term(count: Any, degree: Any) -> sympy.Expr:
        base, lead = coefficients(count, degree)
        return base * _basis_area(count, degree) + lead * _basis_area(count + 1, degree + 1)

    def written_out(degree: int) -> sympy.Expr:
        base, lead = zip(*(coefficients(k, degree) for k in range(degree + 1)), strict=True)
        return _polynomial_area([*base]) + _polynomial_area([0, *lead])

    return (
        y**2 / 2
        - to_sympy(response.makeup.floor) * y
        - averaged_over_degrees(model, term, written_out)
    )


def _basis_area(count: Any, degree: Any) -> sympy.Expr:
    return betainc_regularized(count + 1, degree - count + 1, 0, y) / (degree + 1)


def _polynomial_area(coefficients: list[Any]) -> sympy.Expr:
    """The integral of a Bernstein polynomial is one of a degree more, with the running sums."""
    degree = len(coefficients)
    sums = enumerate(accumulate(coefficients), start=1)
    return sympy.Add(*(total * (BinomialChance(k, degree, y) / degree) for k, total in sums))


def _area(expression: sympy.Expr) -> sympy.Expr:
    """The integral from 0 to y."""
    if expression.has(sympy.Max):
        return integral_up_to(expression, y, lower=0)
    # What happens at a single point has no bearing on it.
    points = [test for test in expression.atoms(sympy.Eq) if test.has(y)]
    terms = _terms(expression.xreplace(dict.fromkeys(points, sympy.false)))
    steps, smooth = sympy.sift(terms, lambda term: _step(term) is not None, binary=True)
    total = sympy.Add(*(_ramp(*_step(term)) for term in steps))
    try:
        total += within_budget(
            lambda: sympy.Add(*(_antiderivative(term) for term in smooth)), "the potential"
        )
    except NoClosedFormError:
        return integral_up_to(expression, y, lower=0)
    if total.has(sympy.Integral):
        return integral_up_to(expression, y, lower=0)
    return total - total.subs(y, 0)


def _step(term: sympy.Expr) -> Any:
    """The height and place of a term that is 0 and then constant, or else None."""
    factor, part = term.as_independent(y, as_Add=False)
    if not isinstance(part, sympy.Piecewise) or len(part.args) != 2:
        return None
    (height, test), (otherwise, _) = part.args
    if otherwise != 0 or height.has(y) or not isinstance(test, sympy.Ge | sympy.Le):
        return None
    return (factor * height, test.lts) if test.gts == y else None


def _ramp(height: sympy.Expr, place: sympy.Expr) -> sympy.Expr:
    return height * sympy.Piecewise((y - place, y >= place), (0, True))


def _antiderivative(term: sympy.Expr) -> sympy.Expr:
    """After a shift of variable that keeps an argument such as (y - m) / sd whole."""
    z = sympy.Dummy(real=True)
    if term.has(sympy.Piecewise):
        return sympy.integrate(sympy.piecewise_fold(term.subs(y, z)), z).subs(z, y)
    inner = [f.args[-1] for f in term.atoms(sympy.Function) if f.has(y)]
    line = inner[0] if len(inner) == 1 and not inner[0].diff(y).has(y) else y
    shifted = term.subs(line, z)
    if shifted.has(y):
        line = y
        shifted = term.subs(y, z)
    area = sympy.integrate(shifted, z)
    return area if area.has(sympy.Integral) else area.subs(z, line) / line.diff(y)


def _terms(expression: sympy.Expr) -> list[sympy.Expr]:
    """The terms of a sum, with factors that do not hold y spread over inner sums."""
    factor, part = expression.as_independent(y, as_Add=False)
    if not part.is_Add:
        return [expression]
    return [factor * inner for term in part.args for inner in _terms(term)]
