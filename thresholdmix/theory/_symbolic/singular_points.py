"""Folds and cusps by SymPy's `solve`, on each piece of a drift and at the corners between them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy
from sympy.core.relational import Relational

from ..._base import NoClosedFormError
from .formulas import y
from .isolating import shortest
from .parametric import Piece
from .solving import (
    Solution,
    all_roots,
    formulas_of,
    may_be_a_share,
    no_closed_form,
    only_where,
    pieces_of,
    within_shares,
)


def corner_points(drift: sympy.Expr, parameter: sympy.Symbol) -> Iterator[Solution]:
    """Where an equilibrium lies on the boundary between two of the drift's formulas."""
    formulas = formulas_of(drift)
    for piece, condition in formulas:
        for test in sorted(condition.atoms(Relational), key=str):
            if not test.has(y) or isinstance(test, sympy.Eq):
                continue
            for corner in all_roots(test.lhs - test.rhs, y, "the folds"):
                height = sympy.cancel(piece.subs(y, corner))
                if not height.has(parameter) or _is_smooth_at(formulas, piece, corner):
                    continue
                for value in all_roots(height, parameter, "the folds"):
                    rest = condition.subs(test, True).subs(y, corner).subs(parameter, value)
                    if rest != sympy.false:
                        yield {y: corner, parameter: value}


def _is_smooth_at(formulas: list[Any], piece: sympy.Expr, joint: sympy.Expr) -> bool:
    """Whether another formula takes over with the same slope, as at the peak of a triangle."""
    gaps = (other - piece for other, _ in formulas if other != piece)
    return any(
        all(sympy.cancel(gap.diff(y, order).subs(y, joint)) == 0 for order in range(2))
        for gap in gaps
    )


def singular_points(expression: sympy.Expr, parameters: list[Any], what: str) -> list[Piece]:
    """Solve the highest derivative for y, and then each lower one for a parameter."""
    found = []
    for piece, condition in pieces_of(expression):
        if piece.is_polynomial(y) and sympy.degree(piece, y) <= len(parameters):
            continue
        functions = piece.atoms(sympy.Function)
        if len({part for part in functions if part.has(*parameters) and not part.has(y)}) > 1:
            raise no_closed_form(what)
        solutions: list[Solution] = [{}]
        for order in range(len(parameters), -1, -1):
            equation = piece.diff(y, order)
            solutions = [
                extended
                for known in solutions
                for extended in _extended(known, equation, [y, *parameters], what)
            ]
        found += [
            Piece(known, within_shares(condition))
            for known in tidied(solutions)
            if condition.subs(known) != sympy.false
        ]
    return found


def within_pieces(points: list[Piece]) -> list[Solution]:
    """Without those that come twice, or that lie outside their piece."""
    solutions: list[Solution] = []
    for values, condition in points:
        if condition != sympy.true:
            values = only_where(
                {name: shortest(value) for name, value in values.items()}, condition
            )
        if values not in solutions and sympy.nan not in values.values():
            solutions.append(values)
    return solutions


def _extended(
    known: Solution, equation: sympy.Expr, unknowns: list[Any], what: str
) -> Iterator[Solution]:
    """`known`, with `equation` solved for the first unknown that is left in it."""
    if known:
        equation = equation.subs(known)
        tidy = sympy.factor if equation.is_rational_function() else sympy.simplify
        equation = tidy(equation)
    left = [unknown for unknown in unknowns if unknown not in known and equation.has(unknown)]
    if equation == 0:
        raise NoClosedFormError(f"{what} fill a whole line, as in a symmetric model")
    if not left:
        return
    for root in all_roots(equation, left[0], what):
        new = {left[0]: root}
        yield {unknown: value.subs(new) for unknown, value in known.items()} | new


def tidied(solutions: list[Solution]) -> list[Solution]:
    tidy: list[Solution] = []
    for solution in solutions:
        values = {unknown: value.subs(solution) for unknown, value in solution.items()}
        if values not in tidy and may_be_a_share(values[y]):
            tidy.append(values)
    return tidy
