"""Each topic with everything written out, so that numbers can be put in."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import sympy

from ..._base import NoClosedFormError
from ...model import Model
from ...model._internal import extensions
from .._symbolic import expansions, formulas
from .._symbolic.cascades import cascade_condition
from .._symbolic.conditions import cusp_conditions, fold_conditions
from .._symbolic.equilibria import solve_equilibria
from .._symbolic.escape import escape_exponent
from .._symbolic.folds import solve_cusps, solve_folds
from .._symbolic.formulas import y
from .._symbolic.ising import ising_form
from .._symbolic.large_neighborhoods import large_neighborhood_expansion
from .._symbolic.mixing import mixing_correction
from .._symbolic.names import Names, equation
from .._symbolic.near_bifurcations import cusp_form, fold_form
from .._symbolic.parametric import solve_equilibrium_curve, solve_fold_curve
from .._symbolic.potential import potential as potential_formula
from .._symbolic.solving import Solution
from .._typesetting.lines import FULL, Line
from .parameters import any_parameters, smooth_parameters, unknowns_of


def _named(name: str, expression: sympy.Expr) -> sympy.Eq:
    return equation(sympy.Function(name)(y), expression)


def activation(model: Model) -> list[Line]:
    return [_named("F", formulas.threshold_cdf(model)), _named("F_n", formulas.activation(model))]


def large_n(model: Model) -> list[Line]:
    return [_named("F_n", large_neighborhood_expansion(model))]


def drift(model: Model) -> list[Line]:
    return [equation(sympy.Derivative(y, expansions.t), formulas.drift(model))]


def potential(model: Model) -> list[Line]:
    return [_named("V", potential_formula(model))]


def stability(model: Model) -> list[Line]:
    return [_named("lambda", formulas.stability(model))]


def equilibria(model: Model) -> list[Line]:
    return [equation(y, root) for root in solve_equilibria(model)]


def _solved(model: Model, count: int, solve: Callable[..., list[Solution]]) -> list[Line]:
    """The solutions for the model's first `count` symbols, if it has so many."""
    unknowns = unknowns_of(model)[:count]
    if len(unknowns) < count:
        return []
    try:
        solutions = solve(model, *unknowns)
    except NoClosedFormError as error:
        return [as_sentence(error)]
    lines = list(map(_as_line, solutions))
    return ["Solved:", *lines] if lines else ["These have no solution."]


def fold(model: Model) -> list[Line]:
    return [*fold_conditions(model), *_solved(model, 1, solve_folds), *_fold_curve(model)]


def _fold_curve(model: Model) -> list[Line]:
    unknowns = unknowns_of(model)
    for pair in itertools.combinations(unknowns, 2):
        with suppress(NoClosedFormError):
            curves = solve_fold_curve(model, *pair)
            return ["The fold curve, as y runs from 0 to 1:", *map(_as_line, curves)]
    with suppress(NoClosedFormError):
        if unknowns:
            curves = [{unknowns[0]: value} for value in solve_equilibrium_curve(model, unknowns[0])]
            return [
                "The folds are the extremes of the curve of equilibria,",
                *map(_as_line, curves),
            ]
    return []


def cusp(model: Model) -> list[Line]:
    return [*cusp_conditions(model), *_solved(model, 2, solve_cusps)]


def _as_line(solution: Solution) -> Line:
    return sympy.Tuple(*(equation(unknown, value) for unknown, value in solution.items()))


def near_fold(model: Model) -> list[Line]:
    return _near(model, "fold", 1, fold_form)


def near_cusp(model: Model) -> list[Line]:
    return _near(model, "cusp", 2, cusp_form)


def _near(model: Model, kind: str, count: int, form_of: Callable[..., Any]) -> list[Line]:
    """If the model has too few parameters of its own, F becomes any function with so many."""
    varied = smooth_parameters(model, count)
    whose = "the model's"
    if varied is None:
        whose = "any F's"
        varied = any_parameters(Names.beside(model), count)
        x = sympy.Dummy("x")
        model = model.replace(thresholds=sympy.Lambda(x, sympy.Function("F")(x, *varied)))
    lines = form_of(model, *varied)._lines(Names.beside(model))
    return [
        f"At a {kind} in {whose} {' and '.join(map(str, varied))}, to leading order:",
        *(FULL.text.bare(line) if isinstance(line, list) else line for line in lines),
    ]


def escape(model: Model) -> list[Line]:
    exponent = Names.beside(model).symbol("S")
    return [equation(exponent, escape_exponent(model))]


def rates(model: Model) -> list[Line]:
    return list(map(_named, ("W_+", "W_-"), expansions.rates(model)))


def master(model: Model) -> list[Line]:
    return [expansions.master_equation(model)]


def pde(model: Model) -> list[Line]:
    return [expansions.master_expansion(model, order=0), *expansions.characteristics(model)]


def fokker_planck(model: Model) -> list[Line]:
    return [expansions.master_expansion(model, order=1)]


def mixing(model: Model) -> list[Line]:
    return [_named("G", mixing_correction(model))]


def ising(model: Model) -> list[Line]:
    left_out = [words for name, words in extensions(model).items() if name != "absolute"]
    caveat = (
        [f"This is the bare threshold rule, without {' or '.join(left_out)}."] if left_out else []
    )
    return [*ising_form(model), *caveat]


def cascade(model: Model) -> list[Line]:
    condition = cascade_condition(model.replace(irreversible=True))
    return [
        "If adoption is irreversible, a vanishing seed cascades on a tree-like graph when",
        condition,
    ]


def as_sentence(error: Exception) -> str:
    return f"{str(error)[0].upper()}{str(error)[1:]}."
