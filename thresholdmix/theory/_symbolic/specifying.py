"""Putting a distribution into formulas that were derived for an unspecified F."""

from __future__ import annotations

import dataclasses
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from ..._base import InputError, symbols_in
from ...model import Thresholds
from ...model._internal import unspecified_in
from .names import FIXED_FUNCTIONS, require_not_fixed


def specified(formulas: Any, thresholds: Thresholds, function: Any) -> Any:
    """`formulas` is an expression or equation, or a list, tuple or dict of such."""
    if isinstance(formulas, sympy.Rel):
        sides = specified(formulas.args, thresholds, function)
        return formulas.func(*sides, evaluate=False)
    if isinstance(formulas, sympy.Basic):
        formula = _clear_of(formulas, thresholds)
        uses = formula.atoms(AppliedUndef, sympy.Derivative, sympy.Subs)
        own = (use for use in uses if _subject(use).func == function)
        return formula.xreplace({use: _value(use, thresholds) for use in own})
    if isinstance(formulas, dict):
        return {key: specified(part, thresholds, function) for key, part in formulas.items()}
    if dataclasses.is_dataclass(formulas) and not isinstance(formulas, type):
        return dataclasses.replace(formulas, **specified(vars(formulas), thresholds, function))
    if isinstance(formulas, list | tuple):
        parts = [specified(part, thresholds, function) for part in formulas]
        return getattr(formulas, "_make", type(formulas))(parts)
    return formulas


def functions_in(formulas: Any) -> set[Any]:
    """Those that are unspecified, apart from the master equation's own."""
    if isinstance(formulas, sympy.Basic):
        return {found for found in unspecified_in(formulas) if str(found) not in FIXED_FUNCTIONS}
    if dataclasses.is_dataclass(formulas):
        formulas = vars(formulas)
    if isinstance(formulas, dict):
        formulas = list(formulas.values())
    if isinstance(formulas, list | tuple):
        return set().union(*map(functions_in, formulas))
    return set()


def _clear_of(formula: sympy.Basic, thresholds: Thresholds) -> sympy.Basic:
    """With another index for each sum whose own has the name of one of the thresholds' symbols."""
    names = {
        str(symbol) for value in thresholds.parameters.values() for symbol in symbols_in(value)
    }
    require_not_fixed(names)
    indices = {index for total in formula.atoms(sympy.Sum) for index in total.variables}
    taken = (index for index in indices if index.name in names)
    return formula.xreplace(
        {index: sympy.Dummy(index.name, **index.assumptions0) for index in taken}
    )


def _subject(use: Any) -> Any:
    while isinstance(use, sympy.Derivative | sympy.Subs):
        use = use.expr
    return use


def _value(use: Any, thresholds: Thresholds) -> Any:
    """Of F, of one of its derivatives, or of such a derivative at a point."""
    if isinstance(use, sympy.Subs):
        at = dict(zip(use.variables, use.point, strict=True))
        return _value(use.expr, thresholds).subs(at)
    if isinstance(use, sympy.Derivative):
        return _value(use.expr, thresholds).diff(*use.variable_count)
    if len(use.args) != 1:
        raise InputError(f"a distribution function has one argument, unlike {use}")
    if thresholds._mass_expression(use.args[0]) != 0:
        raise InputError(
            f"these formulas are for a continuous {use.func}, but {thresholds} can tie with what "
            "is seen; derive them from model.replace(thresholds=...), which knows the tie rule"
        )
    value = sympy.sympify(thresholds._cdf_expression(use.args[0]))
    if value.is_number and not -1e-12 < value.evalf() < 1 + 1e-12:
        raise InputError(f"{thresholds} is no distribution function: it makes {use} = {value}")
    return value
