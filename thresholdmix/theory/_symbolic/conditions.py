"""The conditions for folds and cusps."""

from __future__ import annotations

import sympy

from ..._base import documented
from ...model import Model
from .formulas import drift, y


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
