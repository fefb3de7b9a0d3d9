"""One call that puts a distribution in for an unspecified F."""

from __future__ import annotations

from typing import Any, TypeVar, cast

import sympy

from ..._base import InputError, Symbolic, choice
from ...model import Mixture, Thresholds
from ...model._internal import (
    ThresholdsLike,
    as_thresholds,
    distribution_in,
    distribution_of,
    restore,
)
from .._symbolic.specifying import functions_in, specified
from .derivation import Derivation
from .derive import derive

Formulas = TypeVar("Formulas")


def with_thresholds(
    formulas: Formulas, thresholds: ThresholdsLike, *, function: Symbolic | None = None
) -> Formulas:
    """Put a distribution into what was derived for an unspecified F.

    Parameters
    ----------
    formulas
        What a function of `theory` gave for a model such as ``Model(sympy.Function("F"), ...)``:
        an expression, equations, a normal form or a `Derivation`.
    thresholds
        Any distribution that a `Model` takes. It may hold symbols.
    function
        The function to replace, if several are unspecified.

    Returns
    -------
    object
        The same kind as `formulas`, with the distribution function in place of F, and its
        derivatives worked out.

    Raises
    ------
    InputError
        If many share a threshold that can be seen exactly. F was taken as continuous, and so the
        formulas know no tie rule. A `Derivation` is derived anew, and takes any distribution.

    Examples
    --------
    >>> import sympy, thresholdmix as tm
    >>> slope = tm.theory.stability(tm.Model(sympy.Function("F"), tm.Complete()))
    >>> slope
    Derivative(F(y), y) - 1
    >>> tm.theory.with_thresholds(slope, sympy.Symbol("x") ** 2)
    2*y - 1
    """
    distribution = distribution_in(as_thresholds(thresholds))
    if not isinstance(formulas, Derivation):
        return specified(formulas, distribution, _chosen(functions_in(formulas), function))
    if formulas.record is None:
        raise InputError("this Derivation has no record of its model; derive it again")
    model = formulas._model or restore(formulas.record.model)
    chosen = _chosen(set(model.thresholds._unspecified), function)
    model = model.replace(thresholds=_filled(distribution_of(model), distribution, chosen))
    return cast(Formulas, derive(model, *cast(Any, formulas), full=formulas._short is None))


def _chosen(found: set[Any], wanted: Any) -> Any:
    if not found:
        raise InputError("these formulas hold no unspecified function to put a distribution in for")
    names = {str(function): function for function in sorted(found, key=str)}
    if wanted is None and len(names) > 1:
        raise InputError(f"{' and '.join(names)} are unspecified; say which one with function=")
    return names[choice("function", str(wanted or next(iter(names))), names)]


def _filled(thresholds: Thresholds, distribution: Thresholds, function: Any) -> ThresholdsLike:
    if function not in thresholds._unspecified:
        return thresholds
    if isinstance(thresholds, Mixture):
        groups = [_filled(group, distribution, function) for group in thresholds.components]
        return Mixture(groups, thresholds.weights)
    x = sympy.Dummy("x", real=True)
    formula = thresholds._cdf_expression(x)
    if formula == function(x):
        return distribution
    return sympy.Lambda(x, specified(formula, distribution, function))
