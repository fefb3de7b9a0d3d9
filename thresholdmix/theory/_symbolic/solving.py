"""What SymPy's `solve` needs around it: a piecewise drift taken apart, and no root left out."""

from __future__ import annotations

from typing import Any

import sympy
from sympy.core.relational import Relational

from ..._base import InputError, NoClosedFormError
from ...model import Model
from .formulas import drift, y
from .isolating import shortest
from .names import symbols_of

Solution = dict[sympy.Symbol, sympy.Expr]


def formulas_of(expression: sympy.Expr) -> list[tuple[sympy.Expr, Any]]:
    """The drift's formulas with their conditions, of which the first that holds applies."""
    if not any(part.has(y) for part in expression.atoms(Relational)):
        return [(expression, sympy.true)]
    return list(sympy.piecewise_fold(expression).args)


def pieces_of(expression: sympy.Expr) -> list[tuple[sympy.Expr, Any]]:
    """The same, each with the condition that selects it alone."""
    pieces = []
    earlier = sympy.false
    for piece, condition in formulas_of(expression):
        pieces.append((piece, condition & ~earlier))
        earlier |= condition
    return pieces


def no_closed_form(what: str) -> NoClosedFormError:
    return NoClosedFormError(f"there is no closed form for {what}; use the numerical functions")


def all_roots(equation: sympy.Expr, unknown: sympy.Symbol, what: str) -> list[sympy.Expr]:
    """All roots, or an error. Cases that `solve` would only toil over are refused beforehand."""
    if equation.is_polynomial(unknown):
        polynomial = sympy.Poly(equation, unknown)
        if polynomial.is_zero:
            raise NoClosedFormError(f"{what} fill a whole interval, as in the voter model")
        rational = all(coefficient.is_Rational for coefficient in polynomial.coeffs())
        if polynomial.degree() > 2 and not rational and equation.atoms(sympy.Function):
            raise no_closed_form(what)
        roots = sympy.roots(polynomial, cubics=False, quartics=False)
        if rational:
            roots = polynomial.real_roots()
        elif sum(roots.values()) < polynomial.degree():
            raise no_closed_form(what)
        return list(dict.fromkeys(map(sympy.sympify, roots)))
    inside = {part for part in equation.atoms(sympy.Function) if part.has(unknown)}
    outside = equation.xreplace({part: sympy.Dummy() for part in inside}).has(unknown)
    special = any(not isinstance(part, sympy.exp | sympy.log) for part in inside)
    if special and (outside or len(inside) > 1):
        raise no_closed_form(what)
    try:
        roots = sympy.solve(equation, unknown)
    except ValueError:  # it tried an inverse outside its domain
        raise no_closed_form(what) from None
    return list(dict.fromkeys([*roots, *(_on_lower_branch(root) for root in roots)]))


def _on_lower_branch(root: sympy.Expr) -> sympy.Expr:
    """`solve` leaves out the second real branch of Lambert's W unless it can prove it real."""
    for principal in root.atoms(sympy.LambertW):
        if len(principal.args) == 1 and principal.args[0].is_negative is not False:
            return root.xreplace({principal: sympy.LambertW(principal.args[0], -1)})
    return root


def require_in_drift(model: Model, unknown: Any) -> None:
    if unknown not in symbols_of(model.replace(mixing=0)):
        raise InputError(f"{unknown!r} is not a symbol of this model's drift")


def within_shares(expression: sympy.Expr) -> sympy.Expr:
    """Without the cases that need y to be 0, 1 or beyond."""
    outcomes = {}
    for test in expression.atoms(Relational):
        if {test.lhs, test.rhs} in ({y, 0}, {y, 1}):
            outcomes[test] = test.subs(y, sympy.S.Half)
    return expression.xreplace(outcomes)


def only_where(solution: Solution, condition: Any) -> Solution:
    """NaN for parameters that put a solution outside its piece of the drift."""
    holds = condition.to_nnf().xreplace(solution)
    # With sums on both of its sides, SymPy can turn a test round for ever once floats are put in.
    tests = {test: test.func(shortest(test.lhs - test.rhs), 0) for test in holds.atoms(Relational)}
    holds = holds.xreplace(tests)
    return {unknown: sympy.Piecewise((value, holds)) for unknown, value in solution.items()}


def explicit_drift(model: Model, what: str, *unknowns: Any) -> sympy.Expr:
    expression = drift(model)
    for unknown in unknowns:
        if unknown not in expression.free_symbols - {y}:
            raise InputError(f"{unknown!r} is not a symbol of this model's drift")
    if expression.has(sympy.Sum):
        raise NoClosedFormError(f"there is no closed form for {what} while the drift is a sum")
    if expression.has(sympy.Max) or _is_past_hope(expression):
        raise no_closed_form(what)
    return expression


def _is_past_hope(drift: sympy.Expr) -> bool:
    """Whether it is of high degree with many unrelated coefficients, seen without expanding it."""
    coefficients = {part for part in drift.atoms(sympy.Function) if not part.has(y)}
    powers = (part.exp for part in drift.atoms(sympy.Pow) if part.base == y)
    return len(coefficients) > 3 and any(power.is_Integer and power > 4 for power in powers)


def may_be_a_share(value: sympy.Expr) -> bool:
    if value.is_number:
        number = complex(value.evalf(30))
        return abs(number.imag) < 1e-20 and -1e-20 <= number.real <= 1
    return not (value.is_negative or (value - 1).is_positive)
