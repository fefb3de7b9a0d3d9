"""The conditions for equilibria, folds and cusps, and their solutions where SymPy has any."""

from __future__ import annotations

from typing import Any

import sympy
from sympy.core.relational import Relational

from ..._base import InputError, NoClosedFormError, within_budget
from ...model import Model
from .formulas import drift, y

Solution = dict[sympy.Symbol, sympy.Expr]


def fold_conditions(model: Model) -> list[sympy.Eq]:
    """Two equilibria meet where the drift and its slope vanish together."""
    return [sympy.Eq(drift(model).diff(y, order), 0, evaluate=False) for order in range(2)]


def cusp_conditions(model: Model) -> list[sympy.Eq]:
    """Two folds meet where the drift's curvature vanishes too."""
    return [*fold_conditions(model), sympy.Eq(drift(model).diff(y, 2), 0, evaluate=False)]


def solve_equilibria(model: Model) -> list[sympy.Expr]:
    """The equilibria in closed form.

    Where the drift is piecewise, a solution is NaN for parameters that put it outside its piece.
    Those that can be seen to lie outside [0, 1] are left out.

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
    expression = _explicit(model, "the equilibria")

    def solve() -> list[sympy.Expr]:
        # `solve` can miss these, or hide them in a formula that is 0 for some parameters only.
        edges = _edge_roots(expression)
        solutions = list(edges)
        for piece, condition in _pieces(expression):
            ties = [test.lhs - test.rhs for test in condition.atoms(sympy.Eq) if test.has(y)]
            for equation in ties if piece == 0 and ties else [*ties, piece]:
                for root in _roots(equation, y, "the equilibria"):
                    if _is_among(root, edges) or _beyond_an_edge(root, equation):
                        continue
                    holds = _holds_at(condition, root)
                    if equation is not piece:
                        holds &= sympy.Eq(sympy.expand(piece.subs(y, root)), 0)
                    if holds != sympy.false and _may_be_a_share(root):
                        solutions.append(sympy.Piecewise((root, holds)))
        return sorted(
            set(solutions), key=lambda root: (float(root) if root.is_number else 2, str(root))
        )

    return within_budget(solve, "the equilibria; use theory.equilibria")


def _holds_at(condition: Any, root: sympy.Expr) -> Any:
    """Lambert's W is real on part of its range only, and SymPy will not compare it elsewhere."""
    real, parts = sympy.true, {}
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


def solve_folds(model: Model, parameter: sympy.Symbol) -> list[Solution]:
    """y and `parameter` at each fold, in the model's other symbols. Empty if there is no fold.

    Where the drift has a corner, as with uniform thresholds on the complete graph, the points where
    an equilibrium meets the corner are included: they are folds if the slope changes sign there.
    """
    expression = _explicit(model, "the folds", parameter)

    def solve() -> list[Solution]:
        corners = [
            {y: corner, parameter: value}
            for piece, condition in _branches(expression)
            for test in sorted(condition.atoms(Relational), key=str)
            if test.has(y) and not isinstance(test, sympy.Eq)
            for corner in _roots(test.lhs - test.rhs, y, "the folds")
            if (height := sympy.cancel(piece.subs(y, corner))).has(parameter)
            for value in _roots(height, parameter, "the folds")
            if condition.subs(test, True).subs(y, corner).subs(parameter, value) != sympy.false
        ]
        return _tidied(corners) + _singular_points(expression, [parameter], "the folds")

    return within_budget(solve, "the folds; use theory.bifurcations")


def solve_cusps(model: Model, first: sympy.Symbol, second: sympy.Symbol) -> list[Solution]:
    """y and two parameters at each cusp. Empty if there is none."""
    expression = _explicit(model, "the cusps", first, second)
    return within_budget(
        lambda: _singular_points(expression, [first, second], "the cusps"),
        "the cusps; use theory.fold_curves",
    )


def _explicit(model: Model, what: str, *unknowns: Any) -> sympy.Expr:
    expression = drift(model)
    for unknown in unknowns:
        if unknown not in expression.free_symbols - {y}:
            raise InputError(f"{unknown!r} is not a symbol of this model's drift")
    if expression.has(sympy.Sum):
        raise NoClosedFormError(f"there is no closed form for {what} while the drift is a sum")
    return expression


def _branches(expression: sympy.Expr) -> list[tuple[sympy.Expr, Any]]:
    """The drift's formulas with their conditions, of which the first that holds applies."""
    if not any(part.has(y) for part in expression.atoms(Relational)):
        return [(expression, sympy.true)]
    return list(sympy.piecewise_fold(expression).args)


def _pieces(expression: sympy.Expr) -> list[tuple[sympy.Expr, Any]]:
    """The same, each with the condition that selects it alone."""
    pieces, earlier = [], sympy.false
    for piece, condition in _branches(expression):
        pieces.append((piece, condition & ~earlier))
        earlier |= condition
    return pieces


def _singular_points(expression: sympy.Expr, parameters: list[Any], what: str) -> list[Solution]:
    """Solve the highest derivative for y, and then each lower one for a parameter."""
    found = []
    for piece, condition in _pieces(expression):
        if piece.is_polynomial(y) and sympy.degree(piece, y) <= len(parameters):
            continue
        if len({f for f in piece.atoms(sympy.Function) if f.has(*parameters) and not f.has(y)}) > 1:
            raise NoClosedFormError(
                f"there is no closed form for {what}; use the numerical functions"
            )
        partial: list[Solution] = [{}]
        for order in range(len(parameters), -1, -1):
            extended = []
            for known in partial:
                equation = (
                    sympy.simplify(piece.diff(y, order).subs(known))
                    if known
                    else piece.diff(y, order)
                )
                unknowns = [u for u in (y, *parameters) if u not in known and equation.has(u)]
                if not unknowns:
                    continue
                for root in _roots(equation, unknowns[0], what):
                    value = {unknowns[0]: root}
                    extended.append({u: e.subs(value) for u, e in known.items()} | value)
            partial = extended
        found += [known for known in partial if condition.subs(known) != sympy.false]
    return _tidied(found)


def _tidied(solutions: list[Solution]) -> list[Solution]:
    tidy: list[Solution] = []
    for solution in solutions:
        values = {unknown: value.subs(solution) for unknown, value in solution.items()}
        if values not in tidy and _may_be_a_share(values[y]):
            tidy.append(values)
    return tidy


def _may_be_a_share(value: sympy.Expr) -> bool:
    if value.is_number:
        number = complex(value.evalf(30))
        return abs(number.imag) < 1e-20 and -1e-20 <= number.real <= 1
    return not (value.is_negative or (value - 1).is_positive)


def _roots(equation: sympy.Expr, unknown: sympy.Symbol, what: str) -> list[sympy.Expr]:
    """All roots, or an error. Cases that `solve` would only toil over are refused beforehand."""
    none = NoClosedFormError(f"there is no closed form for {what}; use the numerical functions")
    if equation.is_polynomial(unknown):
        polynomial = sympy.Poly(equation, unknown)
        if polynomial.is_zero:
            raise NoClosedFormError(f"{what} fill a whole interval, as in the voter model")
        rational = all(coefficient.is_Rational for coefficient in polynomial.coeffs())
        if polynomial.degree() > 2 and not rational and equation.atoms(sympy.Function):
            raise none
        roots = sympy.roots(polynomial, cubics=False, quartics=False)
        if rational:
            roots = polynomial.real_roots()
        elif sum(roots.values()) < polynomial.degree():
            raise none
        return list(dict.fromkeys(roots))
    inside = {part for part in equation.atoms(sympy.Function) if part.has(unknown)}
    outside = equation.xreplace({part: sympy.Dummy() for part in inside}).has(unknown)
    special = any(not isinstance(part, sympy.exp | sympy.log) for part in inside)
    if special and (outside or len(inside) > 1):
        raise none
    roots = sympy.solve(equation, unknown)
    return list(dict.fromkeys([*roots, *(_on_lower_branch(root) for root in roots)]))


def _on_lower_branch(root: sympy.Expr) -> sympy.Expr:
    """`solve` leaves out the second real branch of Lambert's W unless it can prove it real."""
    for principal in root.atoms(sympy.LambertW):
        if len(principal.args) == 1 and principal.args[0].is_negative is not False:
            return root.xreplace({principal: sympy.LambertW(principal.args[0], -1)})
    return root
