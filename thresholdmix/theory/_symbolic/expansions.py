"""The master equation in symbols, and its expansion in 1/N."""

from __future__ import annotations

from typing import Any

import sympy

from ..._base import documented, to_sympy, whole
from ...model import Model
from ...model._internal import Makeup
from .calculus import Derivative, integral_up_to
from .formulas import drift, flip_formulas, stability, y

#: Time, and the number of individuals.
t = sympy.Symbol("t")
N = sympy.Symbol("N")

_p = sympy.Function("p")
_up = sympy.Function("w_+")
_down = sympy.Function("w_-")


@documented
def rates(model: Model) -> tuple[sympy.Expr, sympy.Expr]:
    """Derive the rates at which the number of adopters, N y, steps up and down by one.

    Parameters
    ----------
    model
        {symbolic_model}

    Returns
    -------
    tuple of sympy.Expr
        The rate up and the rate down, in `theory.y` and `theory.N`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> voter = tm.Model(tm.Uniform(), tm.WellMixed(neighbors=1))
    >>> tm.theory.rates(voter)
    (N*y*(1 - y), N*y*(1 - y))
    """
    up, down = flip_formulas(model)
    makeup = Makeup.of(model)
    return N * (to_sympy(makeup.ceiling) - y) * up, N * (y - to_sympy(makeup.floor)) * down


def _balance(step: Any) -> sympy.Expr:
    """The master equation's right side, divided by N, for steps of size `step` in y."""
    arrivals = _up(y - step) * _p(y - step, t) + _down(y + step) * _p(y + step, t)
    return arrivals - (_up(y) + _down(y)) * _p(y, t)


def _with_rates(expression: sympy.Expr, model: Model) -> sympy.Expr:
    up, down = (sympy.Lambda(y, rate / N) for rate in rates(model))
    return expression.replace(_up, up).replace(_down, down)


@documented
def master_equation(model: Model) -> sympy.Eq:
    """Write down the master equation for p(y, t), the chance that N y individuals adopt.

    Parameters
    ----------
    model
        {symbolic_model}

    Returns
    -------
    sympy.Eq
        The derivative of p in time, in `theory.y`, `theory.t` and `theory.N`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> decay = tm.Model(tm.Constant(2), tm.WellMixed(neighbors=1))
    >>> tm.theory.master_equation(decay).rhs
    N*(-y*p(y, t) + (y + 1/N)*p(y + 1/N, t))
    """
    return sympy.Eq(_p(y, t).diff(t), N * _with_rates(_balance(1 / N), model), evaluate=False)


def _flux(order: int) -> sympy.Expr:
    """The master equation's term in step^order is the order-th derivative in y of this."""
    step = sympy.Dummy()
    term = _balance(step).diff(step, order).subs(step, 0).doit().expand()
    return term.coeff(_p(y, t).diff(y, order)) / sympy.factorial(order)


@documented
def master_expansion(model: Model, *, order: int = 1) -> sympy.Eq:
    """Expand the master equation in powers of 1/N (Kramers and Moyal).

    Parameters
    ----------
    model
        {symbolic_model}
    order
        The highest power of 1/N. Order 0 is the paper's first-order equation, and order 1 the
        Fokker-Planck equation.

    Returns
    -------
    sympy.Eq
        A partial differential equation for p(y, t).

    Examples
    --------
    >>> import thresholdmix as tm
    >>> decay = tm.Model(tm.Constant(2), tm.WellMixed(neighbors=1))
    >>> tm.theory.master_expansion(decay, order=0).rhs
    Derivative(y*p(y, t), y)
    """
    terms = []
    for power in range(whole("order", order, low=0) + 1):
        flux = -drift(model) if power == 0 else _with_rates(_flux(power + 1), model)
        terms.append(Derivative(flux * _p(y, t), (y, power + 1)) / N**power)
    return sympy.Eq(_p(y, t).diff(t), sympy.Add(*terms), evaluate=False)


@documented
def characteristics(model: Model) -> list[sympy.Eq]:
    """Solve the first-order equation along its characteristics.

    Probability travels with the flow, so p times the drift is constant along it.

    Parameters
    ----------
    model
        {symbolic_model}

    Returns
    -------
    list of sympy.Eq
        The time at which a start y_0 has come to y, and p there.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> decay = tm.Model(tm.Constant(2), tm.WellMixed(neighbors=1))
    >>> tm.theory.characteristics(decay)[1]
    Eq(p(y, t), y_0*p(y_0, 0)/y)
    """
    start = sympy.Symbol("y_0")
    flow = drift(model)
    return [
        sympy.Eq(t, integral_up_to(1 / flow, y, lower=start), evaluate=False),
        sympy.Eq(_p(y, t), _p(start, 0) * flow.subs(y, start) / flow, evaluate=False),
    ]


@documented
def linear_noise_equations(model: Model) -> list[sympy.Eq]:
    """Derive van Kampen's equations for small fluctuations.

    For numbers use `linear_noise`.

    Parameters
    ----------
    model
        {symbolic_model}

    Returns
    -------
    list of sympy.Eq
        The equations for the mean y(t), and for v(t), which is N times the variance.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> decay = tm.Model(tm.Constant(2), tm.WellMixed(neighbors=1))
    >>> tm.theory.linear_noise_equations(decay)[1]
    Eq(Derivative(v(t), t), y - 2*v(t))
    """
    # With y = mean + z / sqrt(N) the drift is linear in z, and the noise does not depend on it.
    z = sympy.Dummy("z")
    v = sympy.Function("v")(t)
    pull = stability(model) * z
    diffusion = _with_rates(_flux(2), model)
    explicit = (pull * (z**2).diff(z)).xreplace({z**2: v}) + diffusion * (z**2).diff(z, 2)
    return [
        sympy.Eq(sympy.Derivative(y, t), drift(model), evaluate=False),
        sympy.Eq(v.diff(t), explicit, evaluate=False),
    ]
