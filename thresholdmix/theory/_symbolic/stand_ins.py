"""The drift in a form that can be solved for its parameters.

With finite neighbourhoods the thresholds enter through means over the count of adopters. Each such
mean stands as one unknown function of y, so the work of solving does not grow with n.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import Any, Literal, TypeAlias

import sympy

from ..._base import symbols_in
from ...model import Model
from ...model._internal import Response, sees_everybody
from .formulas import adoption_chance, drift, mean_over_seen, require_formulas, y
from .solving import no_closed_form, require_in_drift

#: The thresholds' distribution function, its jumps, or a part of either.
Averaged: TypeAlias = Literal["cdf", "jumps", "part"]
#: Gives the mean of a function of what is seen, and is told which function that is.
Averager: TypeAlias = Callable[[Callable[[Any], Any], Averaged], Any]


class StandIns:
    """An `Averager` that gives unknown functions of y, and later writes them out."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.means: dict[Any, sympy.Expr] = {}

    def __call__(self, function: Callable[[Any], Any], which: Averaged) -> Any:
        mean = mean_over_seen(self.model, function)
        if mean == 0:
            return mean
        stand_in = sympy.Function(f"mean {len(self.means)}")(y)
        self.means[stand_in] = mean
        return stand_in

    def written_out(self, value: sympy.Expr) -> sympy.Expr:
        used = {name: mean for name, mean in self.means.items() if value.has(name)}
        slopes = {name.diff(y): mean.diff(y) for name, mean in used.items()}
        return value.xreplace(slopes | used)


def drift_for_solving(model: Model, unknowns: list[Any], mean_of: Averager) -> sympy.Expr:
    """The drift, with all unknowns outside the means."""
    require_formulas(model)
    for unknown in unknowns:
        require_in_drift(model, unknown)
    if sees_everybody(model):
        return drift(model)
    if any(set(unknowns) & symbols_in(value) for value in model.population.parameters.values()):
        raise no_closed_form("curves in a parameter of the degrees")
    response = Response(model)
    thresholds = response.thresholds

    def up_to(seen: Any) -> Any:
        below, at, _ = thresholds._symbolic_split(seen)
        return below + at

    def tied(seen: Any) -> Any:
        return thresholds._symbolic_split(seen)[1]

    # The committed who are chosen by threshold leave their share in the others' thresholds.
    inside = [*model.thresholds.parameters.values(), getattr(thresholds, "taken", None)]
    if any(set(unknowns) & symbols_in(value) for value in inside):
        passed = _mean_with_unknowns_outside(up_to, "cdf", unknowns, mean_of)
        at = _mean_with_unknowns_outside(tied, "jumps", unknowns, mean_of)
    else:
        passed = mean_of(up_to, "cdf")
        at = mean_of(tied, "jumps")
    return adoption_chance(response, passed, at) - y


def _mean_with_unknowns_outside(
    function: Callable[[Any], Any], which: Averaged, unknowns: list[Any], mean_of: Averager
) -> sympy.Expr:
    """That is possible for the weights of a mixture, but not for the mean of a normal."""
    x = sympy.Dummy("x", nonnegative=True)
    formula = sympy.sympify(function(x))
    if not formula.has(*unknowns):
        return mean_of(function, which)
    parts: dict[Any, Any] = {}
    for term in _terms(formula, unknowns):
        part, weight = term.as_independent(*unknowns, as_Add=False)
        if weight.has(x):
            raise no_closed_form("curves in these parameters with finite neighborhoods")
        parts[weight] = parts.get(weight, 0) + part
    return sympy.Add(
        *(weight * mean_of(sympy.Lambda(x, part), "part") for weight, part in parts.items())
    )


def _terms(expression: sympy.Expr, unknowns: list[Any]) -> list[sympy.Expr]:
    """Products are multiplied out only over the sums that hold an unknown."""
    if not expression.has(*unknowns) or not (expression.is_Add or expression.is_Mul):
        return [expression]
    inner = [_terms(part, unknowns) for part in expression.args]
    if expression.is_Add:
        return [term for terms in inner for term in terms]
    return [sympy.Mul(*factors) for factors in product(*inner)]
