"""Solving for a parameter by undoing one step at a time, which unlike `solve` never toils."""

from __future__ import annotations

from typing import Any

import sympy

from .._typesetting.order import with_complements

_INVERSES = {
    sympy.exp: sympy.log,
    sympy.log: sympy.exp,
    sympy.erf: sympy.erfinv,
    sympy.tanh: sympy.atanh,
    sympy.atan: sympy.tan,
}


def isolated(expression: sympy.Expr, unknown: sympy.Symbol) -> list[sympy.Expr] | None:
    """The values of `unknown` at which `expression` vanishes, or None if they cannot be had."""
    holders = {part for part in expression.atoms(sympy.Function) if part.has(unknown)}
    if not holders:
        return _roots_of_fraction(expression, unknown)
    holder = max(holders, key=sympy.count_ops)
    whole = sympy.Dummy()
    outer = expression.xreplace({holder: whole})
    if outer.has(unknown) or holder.func not in _INVERSES:
        return None
    values = _roots_of_fraction(outer, whole)
    if values is None:
        return None
    roots = []
    for value in values:
        inner = isolated(holder.args[0] - _INVERSES[holder.func](value), unknown)
        if inner is None:
            return None
        roots += inner
    return roots


def vanishing_factors(expression: sympy.Expr) -> list[sympy.Expr]:
    """Those of its numerator that can be 0."""
    plain, back = _functions_as_symbols(expression)
    numerator, _ = sympy.fraction(sympy.factor(sympy.together(plain)))
    bases = (factor.as_base_exp()[0].xreplace(back) for factor in sympy.Mul.make_args(numerator))
    return [base for base in bases if not (base.is_number or isinstance(base, sympy.exp))]


def _roots_of_fraction(expression: sympy.Expr, unknown: sympy.Symbol) -> list[sympy.Expr] | None:
    if not expression.is_rational_function(unknown):
        return None
    roots = []
    for factor in vanishing_factors(expression):
        plain, back = _functions_as_symbols(factor)
        polynomial = sympy.Poly(plain, unknown)
        if polynomial.degree() > 2:
            return None
        roots += [shortest(root.xreplace(back)) for root in sympy.roots(polynomial)]
    return roots


def shortest(expression: sympy.Expr, *variables: sympy.Symbol) -> sympy.Expr:
    """Factored, multiplied out, or with one term for each function and power of `variables`."""
    plain, back = _functions_as_symbols(expression)

    def gathered(part: sympy.Expr) -> sympy.Expr:
        return sympy.collect(part, [*back, *variables], sympy.factor)

    factored = sympy.factor(plain)
    expanded = sympy.expand(plain)
    powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(factored))
    in_brackets = sympy.Mul(*(gathered(base) ** power for base, power in powers))
    forms = [factored, expanded, in_brackets, gathered(expanded)]
    return min(map(with_complements, forms), key=sympy.count_ops).xreplace(back)


def _functions_as_symbols(expression: sympy.Expr) -> tuple[sympy.Expr, dict[Any, Any]]:
    """So that algebra leaves their arguments alone. The dict turns them back."""
    functions = sympy.ordered(expression.atoms(sympy.Function, sympy.Derivative))
    symbols = {part: sympy.Dummy(f"f{number}") for number, part in enumerate(functions)}
    return expression.xreplace(symbols), {symbol: part for part, symbol in symbols.items()}
