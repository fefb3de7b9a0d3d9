"""The equilibria in closed form, where SymPy has any."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

from ..._base import documented, to_sympy, within_budget
from ...model import Model
from ...model._internal import Makeup
from .formulas import y
from .solving import all_roots, explicit_drift, may_be_a_share, pieces_of


@documented
def solve_equilibria(model: Model) -> list[sympy.Expr]:
    """Solve for the equilibria in closed form.

    Parameters
    ----------
    model
        {symbolic_model}

    Returns
    -------
    list of sympy.Expr
        The solutions, without those that can be seen to lie outside [0, 1] or what the committed
        allow. Where the drift is piecewise,
        a solution is NaN for parameters that put it outside its piece.

    Raises
    ------
    NoClosedFormError
        If there is none, or if every y is an equilibrium.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> tm.theory.solve_equilibria(tm.Model(tm.Constant(0.5), tm.WellMixed(neighbors=5)))
    [0, 1/2, 1]
    """
    expression = explicit_drift(model, "the equilibria")

    roots = within_budget(lambda: _equilibria(expression), "the equilibria; use theory.equilibria")
    makeup = Makeup.of(model)
    if makeup.free == 1:
        return roots
    floor = to_sympy(makeup.floor)
    ceiling = to_sympy(makeup.ceiling)
    return [
        root for root in roots if not ((root - floor).is_negative or (ceiling - root).is_negative)
    ]


def _equilibria(drift: sympy.Expr) -> list[sympy.Expr]:
    # `solve` can miss these, or hide them in a formula that is 0 for some parameters only.
    edges = _edge_roots(drift)
    solutions = set(edges)
    for piece, condition in pieces_of(drift):
        solutions.update(_roots_of_piece(piece, condition, edges))
    return sorted(solutions, key=lambda root: (float(root) if root.is_number else 2, str(root)))


def _roots_of_piece(
    piece: sympy.Expr, condition: Any, edges: list[sympy.Expr]
) -> Iterator[sympy.Expr]:
    """Each with the condition under which it lies in the piece. A piece may be a single point."""
    points = [test.lhs - test.rhs for test in condition.atoms(sympy.Eq) if test.has(y)]
    equations = points if piece == 0 and points else [*points, piece]
    for equation in equations:
        for root in all_roots(equation, y, "the equilibria"):
            if _is_among(root, edges) or _beyond_an_edge(root, equation):
                continue
            holds = _holds_at(condition, root)
            if equation is not piece:
                holds &= sympy.Eq(sympy.expand(piece.subs(y, root)), 0)
            if holds != sympy.false and may_be_a_share(root):
                yield sympy.Piecewise((root, holds))


def _holds_at(condition: Any, root: sympy.Expr) -> Any:
    """Lambert's W is real on part of its range only, and SymPy will not compare it elsewhere."""
    real = sympy.true
    parts = {}
    for w in root.atoms(sympy.LambertW):
        parts[w] = sympy.re(w)
        real &= w.args[0] >= -1 / sympy.E
        if len(w.args) > 1:
            real &= w.args[0] < 0
    return condition.subs(y, root.xreplace(parts)) & real


def _edge_roots(expression: sympy.Expr) -> list[sympy.Expr]:
    edges = sympy.S.Zero, sympy.S.One
    return [edge for edge in edges if sympy.expand(expression.subs(y, edge)) == 0]


def _beyond_an_edge(root: sympy.Expr, equation: sympy.Expr) -> bool:
    """If one of the two roots from Lambert's W is an edge, the outer one is never inside it."""
    for w in root.atoms(sympy.LambertW):
        stand_in = sympy.Dummy()
        rise = root.xreplace({w: stand_in}).diff(stand_in)
        lead = rise if len(w.args) == 1 else -rise  # over the other branch's root
        return any(lead.is_positive if edge else lead.is_negative for edge in _edge_roots(equation))
    return False


def _is_among(root: sympy.Expr, edges: list[sympy.Expr]) -> bool:
    return bool(root.is_number) and any(abs(root.evalf(40) - edge) < 1e-30 for edge in edges)
