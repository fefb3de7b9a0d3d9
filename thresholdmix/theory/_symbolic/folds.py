"""Folds and cusps in closed form, where they have one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import sympy
from sympy.core.function import AppliedUndef

from ..._base import InputError, documented, within_budget
from ...model import Model
from .._typesetting.order import with_complements
from .formulas import y
from .isolating import vanishing_factors
from .parametric import Piece, branches, fold_pieces, in_model_order
from .singular_points import corner_points, singular_points, tidied, within_pieces
from .solving import (
    Solution,
    all_roots,
    explicit_drift,
    may_be_a_share,
    no_closed_form,
)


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
        fold. Where the drift is piecewise, they are NaN for parameters that put the fold outside
        its piece.

    Raises
    ------
    NoClosedFormError
        If SymPy finds no closed form. `solve_fold_curve` or `solve_equilibrium_curve` may still
        have one, with y as the curve's parameter.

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

    def solve() -> list[Piece]:
        if _is_linear_family(expression, parameter):
            return _everywhere(_folds_of_linear_family(expression, parameter))
        if _is_logistic(expression):
            return _everywhere(_folds_on_branches(expression, parameter))
        corners = _everywhere(tidied(list(corner_points(expression, parameter))))
        return corners + singular_points(expression, [parameter], "the folds")

    folds = within_pieces(within_budget(solve, "the folds; use theory.bifurcations"))
    return [fold for fold in folds if _is_allowed(model, parameter, fold.get(parameter, parameter))]


def _everywhere(solutions: Iterable[Solution]) -> list[Piece]:
    return [Piece(solution, sympy.true) for solution in solutions]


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
    """Whether the model takes that value, as far as one can tell."""
    if value.free_symbols or value.has(AppliedUndef):
        return True
    if value.is_finite is False:
        return False
    number = complex(value.evalf(30))
    if abs(number.imag) > 1e-20:
        return False
    names = [name for name, given in model.parameters.items() if given == symbol]
    try:
        model.replace(**dict.fromkeys(names, number.real))
    except InputError:
        return False
    return not (symbol.is_positive and number.real < 0)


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

    def solve() -> list[Piece]:
        if _is_logistic(expression):
            unknowns = in_model_order(model, first, second)
            return _everywhere(_cusps_on_fold_curve(expression, *unknowns))
        return singular_points(expression, [first, second], "the cusps")

    cusps = within_pieces(within_budget(solve, "the cusps; use theory.fold_curves"))
    return [
        cusp
        for cusp in cusps
        if all(_is_allowed(model, symbol, cusp.get(symbol, symbol)) for symbol in (first, second))
    ]


def _is_logistic(drift: sympy.Expr) -> bool:
    """Whether y enters it through one exponential in a denominator, and otherwise as it is."""
    holders = [part for part in drift.atoms(sympy.Function) if part.has(y)]
    if len(holders) != 1 or not isinstance(holders[0], sympy.exp):
        return False
    return bool(sympy.denom(sympy.together(drift)).has(holders[0]))


def _folds_on_branches(drift: sympy.Expr, parameter: sympy.Symbol) -> list[Solution]:
    """They are the extremes of the parameter along a branch of equilibria."""
    curves = [branch.in_y() for branch in branches(drift, parameter)]
    return [point for curve in curves for point in _extremes(curve, parameter, "the folds")]


def _cusps_on_fold_curve(
    drift: sympy.Expr, first: sympy.Symbol, second: sympy.Symbol
) -> list[Solution]:
    """At a cusp both parameters turn back along the fold curve."""
    pieces = fold_pieces(drift, first, second)
    turning = [(piece.in_y(), next(iter(piece.values))) for piece in pieces]
    return [point for curve, name in turning for point in _extremes(curve, name, "the cusps")]


def _extremes(curve: Solution, parameter: sympy.Symbol, what: str) -> list[Solution]:
    factors = [factor for factor in vanishing_factors(curve[parameter].diff(y)) if factor.has(y)]
    if not all(factor.is_polynomial(y) for factor in factors):
        raise no_closed_form(what)
    places = [root for factor in factors for root in all_roots(factor, y, what)]
    return [
        {y: with_complements(place)}
        | {name: with_complements(value.subs(y, place)) for name, value in curve.items()}
        for place in places
        if may_be_a_share(place)
    ]
