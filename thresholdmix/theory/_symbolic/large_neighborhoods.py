"""F_n as a series in 1/n."""

from __future__ import annotations

from typing import Any

import sympy

from ..._base import NoClosedFormError, documented, symbols_in, to_sympy, whole
from ...model import Model
from ...model._internal import Makeup, Response, distribution_of
from .formulas import base_and_lead, require_formulas, y


@documented
def large_neighborhood_expansion(model: Model, *, order: int = 1) -> sympy.Expr:
    """Expand F_n(y) in powers of 1/n, for a smooth F.

    F is expanded about y and averaged with the binomial's moments. The first correction,
    y (1 - y) F''(y) / (2 n), pulls the curve toward its chords: it is what flattens it.

    Parameters
    ----------
    model
        {symbolic_model}
    order
        The highest power of 1/n.

    Returns
    -------
    sympy.Expr
        In `theory.y`, and in the model's symbol for the neighbours or else ``n``.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> import sympy
    >>> model = tm.Model(sympy.Symbol("x") ** 2, tm.WellMixed())
    >>> tm.theory.large_neighborhood_expansion(model)
    y**2 - y*(y - 1)/n
    """
    order = whole("order", order, low=0)
    require_formulas(model)
    require_smooth(model)
    response = Response(model)
    size = getattr(model.population, "neighbors", None)
    n = size if symbols_in(size) else sympy.Symbol("n", integer=True, positive=True)
    return expanded_in_neighbors(response.makeup, response.symbolic_flips_at(y), n, order)


def require_smooth(model: Model) -> None:
    if distribution_of(model)._mass_expression(y) != 0:
        raise NoClosedFormError("the expansion needs a smooth F, but this one jumps")
    if model.absolute:
        raise NoClosedFormError(
            "the expansion is in the share seen, and absolute thresholds have none"
        )
    if Response(model).thresholds is not distribution_of(model):
        raise NoClosedFormError(
            "the expansion needs a smooth F, but the committed leave it a corner"
        )


def expanded_in_neighbors(makeup: Makeup, flips: tuple[Any, Any], n: Any, order: int) -> sympy.Expr:
    """`flips` are the two chances of flipping for one who sees the share y."""
    # The seen share's j-th cumulant is the j-th of one neighbour's state, times step^(j - 1).
    step = sympy.Dummy()
    cumulants = [sympy.S.Zero, y * (1 - y)]
    for _ in range(2 * order):
        cumulants.append(sympy.expand(y * (1 - y) * cumulants[-1].diff(y)))
    scaled = [cumulant * step**j for j, cumulant in enumerate(cumulants)]
    base, lead = base_and_lead(makeup, *flips)
    total = to_sympy(makeup.floor) + base + y * lead
    for j in range(2, 2 * order + 1):
        moment = sympy.expand(sum(sympy.bell(j, k, scaled[: j - k + 1]) for k in range(1, j + 1)))
        for power in range(1, order + 1):
            coefficient = sympy.factor(moment.coeff(step, power) / sympy.factorial(j))
            bend = base.diff(y, j) + y * lead.diff(y, j)
            total += coefficient * bend / n**power
    return total
