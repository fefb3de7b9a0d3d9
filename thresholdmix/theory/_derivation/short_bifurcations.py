"""The short form of the topics on equilibria, folds and cusps."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import sympy

from ..._base import NoClosedFormError
from ...model import Model
from .._symbolic import formulas
from .._symbolic.equilibria import solve_equilibria
from .._symbolic.expansions import N
from .._symbolic.folds import solve_cusps, solve_folds
from .._symbolic.formulas import y
from .._symbolic.names import equation
from .._symbolic.near_bifurcations import Slopes, form_at_cusp, form_at_fold
from .._symbolic.parametric import Piece, branches, fold_pieces
from .._symbolic.solving import Solution
from .._symbolic.stand_ins import Averaged, drift_for_solving
from .._typesetting.lines import SHORT, Line
from .notation import Notation
from .parameters import any_parameters, smooth_parameters, unknowns_of
from .written_out import as_sentence

#: Equations share a line if it stays this short.
_SHARED_LINE = 80


def equilibria(notation: Notation) -> Iterator[Line]:
    yield from _conditions(notation, 1)
    try:
        roots = solve_equilibria(_for_solving(notation))
    except NoClosedFormError as error:
        yield as_sentence(error)
        return
    yield from _solutions(notation, [{y: root} for root in roots])


def _for_solving(notation: Notation) -> Model:
    """With one or two neighbours there is a closed form in the values of any F."""
    model = notation.model
    if notation.neighborhood.degree not in (1, 2) or notation.has_ties:
        return model
    if not formulas.drift(model).has(sympy.Function):
        return model
    return model.replace(thresholds=notation.thresholds.cdf)


def fold(notation: Notation) -> Iterator[Line]:
    yield from _conditions(notation, 2)
    curves = list(_fold_curve(notation)) or list(_equilibrium_curve(notation))
    yield from curves
    yield from _solved(notation, 1, solve_folds, is_all=not curves)


def cusp(notation: Notation) -> Iterator[Line]:
    yield from _conditions(notation, 3)
    yield from _solved(notation, 2, solve_cusps, is_all=True)


def _conditions(notation: Notation, count: int) -> Iterator[Line]:
    for order in range(count):
        yield equation(notation.activation(y).diff(y, order), y.diff(y, order))


def _solved(
    notation: Notation, count: int, solve: Callable[..., list[Solution]], is_all: bool
) -> Iterator[Line]:
    """For the model's first `count` symbols, if it has so many."""
    unknowns = unknowns_of(notation.model)[:count]
    if len(unknowns) < count:
        return
    try:
        yield from _solutions(notation, solve(notation.model, *unknowns))
    except NoClosedFormError as error:
        if is_all:
            yield as_sentence(error)


def _solutions(notation: Notation, solutions: list[Solution]) -> Iterator[Line]:
    yield "Solved:" if solutions else "There is no solution."
    for solution in solutions:
        yield from _together(notation, solution)


def _together(notation: Notation, solution: Solution) -> list[Line]:
    """On one line if they fit. A root that has no formula is given by its digits."""
    lines = []
    condition = sympy.true
    for unknown, value in solution.items():
        if isinstance(value, sympy.Piecewise) and len(value.args) == 1:
            ((value, condition),) = value.args
        if value.has(sympy.CRootOf):
            value = value.evalf()
        lines.append(equation(unknown, notation.thresholds.in_usual_functions(value)))
    joined = sympy.Tuple(*lines)
    if len(SHORT.text.bare(joined)) <= _SHARED_LINE:
        lines = [joined]
    return [*lines, *_as_far_as(condition)]


def _as_far_as(condition: Any) -> list[Line]:
    return [] if condition == sympy.true else [["as far as ", condition]]


def _fold_curve(notation: Notation) -> Iterator[Line]:
    """In the first two symbols that have one."""
    for unknowns in itertools.combinations(unknowns_of(notation.model), 2):
        with suppress(NoClosedFormError):
            pieces = fold_pieces(_solvable_drift(notation, list(unknowns)), *unknowns)
            yield ["The fold curve, as ", y, " runs from 0 to 1:"]
            for piece in pieces:
                yield from _piece(notation, piece)
            return


def _equilibrium_curve(notation: Notation) -> Iterator[Line]:
    unknowns = unknowns_of(notation.model)[:1]
    if not unknowns:
        return
    with suppress(NoClosedFormError):
        pieces = branches(_solvable_drift(notation, unknowns), *unknowns)
        yield "The folds are the extremes of the curve of equilibria,"
        for piece in pieces:
            yield from _piece(notation, piece)


def _piece(notation: Notation, piece: Piece) -> Iterator[Line]:
    yield from _together(notation, piece.values)
    yield from _as_far_as(piece.condition)


def _solvable_drift(notation: Notation, unknowns: list[Any]) -> sympy.Expr:
    numbers = itertools.count(1)

    def mean_of(function: Callable[[Any], Any], which: Averaged) -> Any:
        if which != "part":
            passed, tied = notation.means
            return passed if which == "cdf" else tied
        in_short = notation.thresholds.in_usual_functions(sympy.sympify(function(y)))
        if not in_short.has(y):
            return in_short
        number = next(numbers)
        return notation.mean(notation.glossary.function(f"g_{number}", in_short), f"B{number}")

    return drift_for_solving(notation.model, unknowns, mean_of)


def near_fold(notation: Notation) -> Iterator[Line]:
    (varied,) = _varied(notation, 1)
    form = form_at_fold(_slopes(notation), _flips(notation), varied, notation.names)
    yield [
        *("Take ", y, " and ", varied, " at a fold, and move them by "),
        *(form.offset, " and ", form.distance, ". To leading order,"),
    ]
    yield from form._lines(notation.names)


def near_cusp(notation: Notation) -> Iterator[Line]:
    first, second = varied = _varied(notation, 2)
    form = form_at_cusp(_slopes(notation), _flips(notation), varied, notation.names)
    yield [
        *("Take ", y, ", ", first, " and ", second, " at a cusp, and move them by ", form.offset),
        *(", ", form.distances[0], " and ", form.distances[1], ". To leading order,"),
    ]
    yield from form._lines(notation.names)


def _varied(notation: Notation, count: int) -> list[Any]:
    if own := smooth_parameters(notation.model, count):
        return [
            notation.thresholds.letters[name] if isinstance(name, str) else name for name in own
        ]
    symbols = any_parameters(notation.names, count)
    for symbol in symbols:
        notation.glossary.explain(symbol, symbol, " is any parameter of the model")
    return symbols


def _slopes(notation: Notation) -> Slopes:
    """Those that a normal form needs are the same for F_n as for the drift."""
    return lambda *variables: sympy.Derivative(notation.activation(y), *variables)


def _flips(notation: Notation) -> sympy.Expr:
    up, _ = notation.rates
    return up(y) / N
