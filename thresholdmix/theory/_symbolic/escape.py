"""The exponent of the master equation's escape times. `_master/wkb.py` has its numbers."""

from __future__ import annotations

import sympy

from ..._base import NoClosedFormError, Parameter, documented, parameter, to_sympy
from ...model import Model
from ...model._internal import Makeup, Rule
from .calculus import Integral
from .formulas import mean_of_flips, require_formulas, y
from .names import Names


def well_and_barrier(names: Names) -> tuple[sympy.Symbol, sympy.Symbol]:
    """The symbols for a stable equilibrium and an unstable one."""
    return names.symbol("y_s", real=True), names.symbol("y_u", real=True)


@documented
def escape_exponent(
    model: Model, well: Parameter | None = None, barrier: Parameter | None = None
) -> sympy.Expr:
    """Derive S, for which the mean time to escape from a well grows as exp(N S).

    It is the integral of log(down / up) from the well to the barrier, for the two `rates`. For
    numbers, with the factor before the exponential, use `wkb_escapes`.

    Parameters
    ----------
    model
        {symbolic_model}
    well, barrier
        A stable equilibrium, and the unstable one beside it. By default they are the symbols
        ``y_s`` and ``y_u``.

    Returns
    -------
    sympy.Expr
        An `Integral`. Once it holds no symbols, ``float`` or ``evalf`` evaluates it.

    Raises
    ------
    NoClosedFormError
        If the chain moves one way only, so that there is no barrier.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(100))
    >>> lower, tipping, upper = tm.theory.equilibria(model)
    >>> round(float(tm.theory.escape_exponent(model, upper.y, tipping.y)), 5)
    0.04177
    """
    require_two_ways(model)
    up = mean_of_flips(model, lambda rises, _: rises)
    # Not 1 - the chance of staying, which in floats would lose a rare step down.
    down = mean_of_flips(model, lambda _, falls: falls)
    if up == 0 or down == 0:
        raise NoClosedFormError(_ONE_WAY)
    makeup = Makeup.of(model)
    # Two logarithms, since dividing by a piecewise F would divide by its 0.
    falling = sympy.log((y - to_sympy(makeup.floor)) * down)
    rising = sympy.log((to_sympy(makeup.ceiling) - y) * up)
    stable, unstable = well_and_barrier(Names.beside(model))
    if well is not None:
        stable = to_sympy(parameter("well", well, low=0, high=1))
    if barrier is not None:
        unstable = to_sympy(parameter("barrier", barrier, low=0, high=1))
    x = sympy.Dummy("x")
    return Integral((falling - rising).xreplace({y: x}), (x, stable, unstable))


_ONE_WAY = "adoption moves one way only, so there is no barrier to escape over"


def require_two_ways(model: Model) -> None:
    require_formulas(model)
    if Rule.of(model).one_way or Makeup.of(model).free == 0:
        raise NoClosedFormError(_ONE_WAY)
