"""The conditions for folds and cusps, and their solutions where SymPy has any."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy
from sympy.core.relational import Relational

from ..._base import InputError, documented, within_budget
from ...model import Model
from .formulas import drift, y
from .solving import (
    all_roots,
    explicit_drift,
    formulas_of,
    may_be_a_share,
    no_closed_form,
    pieces_of,
)

Solution = dict[sympy.Symbol, sympy.Expr]


@documented
def fold_conditions(model: Model) -> list[sympy.Eq]:
    """Derive where two equilibria meet: the drift and its slope vanish together.

    Parameters
    ----------
    model
        {symbolic_model}

    Returns
    -------
    list of sympy.Eq
        The two conditions.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> import sympy
    >>> mean, sd = sympy.symbols("m sigma", positive=True)
    >>> model = tm.Model(tm.Normal(mean, sd), tm.Complete())
    >>> tm.theory.fold_conditions(model)[0]
    Eq(-y + erf(sqrt(2)*(-m + y)/(2*sigma))/2 + 1/2, 0)
    """
    return [sympy.Eq(drift(model).diff(y, order), 0, evaluate=False) for order in range(2)]


@documented
def cusp_conditions(model: Model) -> list[sympy.Eq]:
    """Derive where two folds meet: the drift's curvature vanishes too.

    Parameters
    ----------
    model
        {symbolic_model}

    Returns
    -------
    list of sympy.Eq
        The two conditions of a fold, and that third one.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> majority = tm.Model(tm.Constant(0.5), tm.WellMixed(neighbors=3))
    >>> tm.theory.cusp_conditions(majority)[2].lhs.expand()
    6 - 12*y
    """
    return [*fold_conditions(model), sympy.Eq(drift(model).diff(y, 2), 0, evaluate=False)]


@documented
def solve_folds(model: Model, parameter: sympy.Symbol) -> list[Solution]:
    """Solve for the folds in closed form.

    Where the drift has a corner, as with uniform thresholds on the complete graph, the points where
    an equilibrium meets the corner are included: they are folds if the slope changes sign there.

    Parameters
    ----------
    model
        The model, with a symbol for at least one parameter.
    parameter
        The symbol to solve for.

    Returns
    -------
    list of dict
        For each fold, `theory.y` and `parameter` in the model's other symbols. Empty if there is no
        fold.

    Raises
    ------
    NoClosedFormError
        If SymPy finds no closed form.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> import sympy
    >>> mean, sd = sympy.symbols("m sigma", positive=True)
    >>> model = tm.Model(tm.Normal(mean, sd), tm.Complete())
    >>> folds = tm.theory.solve_folds(model, mean)
    >>> sorted(round(float(fold[mean].subs(sd, 0.225)), 4) for fold in folds)
    [0.3831, 0.6169]
    """
    expression = explicit_drift(model, "the folds", parameter)

    def solve() -> list[Solution]:
        if _is_linear_family(expression, parameter):
            folds = _folds_of_linear_family(expression, parameter)
            return [fold for fold in folds if _is_allowed(model, parameter, fold[parameter])]
        corners = list(_corners(expression, parameter))
        return _tidied(corners) + _singular_points(expression, [parameter], "the folds")

    return within_budget(solve, "the folds; use theory.bifurcations")


def _is_linear_family(drift: sympy.Expr, parameter: sympy.Symbol) -> bool:
    """Whether it is A(y) + parameter B(y) in rational polynomials, as for noise and shares."""
    polynomial = drift.as_poly(y, parameter)
    if polynomial is None or polynomial.domain not in (sympy.ZZ, sympy.QQ):
        return False
    return bool(polynomial.degree(parameter) == 1 and polynomial.degree(y) > 1)


def _folds_of_linear_family(drift: sympy.Expr, parameter: sympy.Symbol) -> Iterator[Solution]:
    """The drift and its slope can vanish together only where A B' = A' B."""
    plain = sympy.Poly(drift.subs(parameter, 0), y)
    added = sympy.Poly(drift.diff(parameter), y)
    meeting = plain * added.diff() - plain.diff() * added
    for root in filter(may_be_a_share, all_roots(meeting.as_expr(), y, "the folds")):
        vanishing = sympy.minimal_polynomial(root, y, polys=True)
        # Where the parameter does not move the drift, it must flatten the slope.
        for fixed, moved in ((plain, added), (plain.diff(), added.diff())):
            if not moved.rem(vanishing).is_zero:
                value = -fixed.as_expr() / moved.as_expr()
                yield {y: root, parameter: sympy.cancel(value).subs(y, root)}
                break
            if not fixed.rem(vanishing).is_zero:
                break


def _is_allowed(model: Model, symbol: sympy.Symbol, value: sympy.Expr) -> bool:
    names = [name for name, given in model.parameters.items() if given == symbol]
    try:
        model.replace(**dict.fromkeys(names, float(value)))
    except InputError:
        return False
    return not (symbol.is_positive and value < 0)


def _corners(drift: sympy.Expr, parameter: sympy.Symbol) -> Iterator[Solution]:
    """Where an equilibrium lies on the boundary between two of the drift's formulas."""
    for piece, condition in formulas_of(drift):
        for test in sorted(condition.atoms(Relational), key=str):
            if not test.has(y) or isinstance(test, sympy.Eq):
                continue
            for corner in all_roots(test.lhs - test.rhs, y, "the folds"):
                height = sympy.cancel(piece.subs(y, corner))
                if not height.has(parameter):
                    continue
                for value in all_roots(height, parameter, "the folds"):
                    rest = condition.subs(test, True).subs(y, corner).subs(parameter, value)
                    if rest != sympy.false:
                        yield {y: corner, parameter: value}


@documented
def solve_cusps(model: Model, first: sympy.Symbol, second: sympy.Symbol) -> list[Solution]:
    """Solve for the cusps in closed form.

    Parameters
    ----------
    model
        The model, with symbols for at least two parameters.
    first, second
        The symbols to solve for.

    Returns
    -------
    list of dict
        For each cusp, `theory.y` and the two parameters. Empty if there is none.

    Raises
    ------
    NoClosedFormError
        If SymPy finds no closed form.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> import sympy
    >>> mean, sd = sympy.symbols("m sigma", positive=True)
    >>> model = tm.Model(tm.Normal(mean, sd), tm.Complete())
    >>> (cusp,) = tm.theory.solve_cusps(model, mean, sd)
    >>> cusp[mean], cusp[sd]
    (1/2, sqrt(2)/(2*sqrt(pi)))
    """
    expression = explicit_drift(model, "the cusps", first, second)
    return within_budget(
        lambda: _singular_points(expression, [first, second], "the cusps"),
        "the cusps; use theory.fold_curves",
    )


def _singular_points(expression: sympy.Expr, parameters: list[Any], what: str) -> list[Solution]:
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
        found += [known for known in solutions if condition.subs(known) != sympy.false]
    return _tidied(found)


def _extended(
    known: Solution, equation: sympy.Expr, unknowns: list[Any], what: str
) -> Iterator[Solution]:
    """`known`, with `equation` solved for the first unknown that is left in it."""
    if known:
        equation = sympy.simplify(equation.subs(known))
    left = [unknown for unknown in unknowns if unknown not in known and equation.has(unknown)]
    if not left:
        return
    for root in all_roots(equation, left[0], what):
        new = {left[0]: root}
        yield {unknown: value.subs(new) for unknown, value in known.items()} | new


def _tidied(solutions: list[Solution]) -> list[Solution]:
    tidy: list[Solution] = []
    for solution in solutions:
        values = {unknown: value.subs(solution) for unknown, value in solution.items()}
        if values not in tidy and may_be_a_share(values[y]):
            tidy.append(values)
    return tidy
