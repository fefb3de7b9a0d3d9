"""The master equation in symbols, and its expansion in 1/N."""

from __future__ import annotations

from typing import Any

import sympy

from ..._base import whole
from ...model import Model
from .calculus import Derivative, Integral
from .formulas import drift, flip_formulas, stability, y

#: Time, and the number of individuals.
t, N = sympy.Symbol("t"), sympy.Symbol("N")

_p, _up, _down = sympy.Function("p"), sympy.Function("w_+"), sympy.Function("w_-")


def rates(model: Model) -> tuple[sympy.Expr, sympy.Expr]:
    """The rates at which the number of adopters, N y, steps up and down by one."""
    up, down = flip_formulas(model)
    return N * (1 - y) * up, N * y * down


def _balance(step: Any) -> sympy.Expr:
    """The master equation's right side, divided by N, for steps of size `step` in y."""
    arrivals = _up(y - step) * _p(y - step, t) + _down(y + step) * _p(y + step, t)
    return arrivals - (_up(y) + _down(y)) * _p(y, t)


def _with_rates(expression: sympy.Expr, model: Model) -> sympy.Expr:
    up, down = (sympy.Lambda(y, rate / N) for rate in rates(model))
    return expression.replace(_up, up).replace(_down, down)


def master_equation(model: Model) -> sympy.Eq:
    """The equation for p(y, t), the chance that N y individuals adopt."""
    return sympy.Eq(_p(y, t).diff(t), N * _with_rates(_balance(1 / N), model), evaluate=False)


def _flux(order: int) -> sympy.Expr:
    """The master equation's term in step^order is the order-th derivative in y of this."""
    step = sympy.Dummy()
    term = _balance(step).diff(step, order).subs(step, 0).doit().expand()
    return term.coeff(_p(y, t).diff(y, order)) / sympy.factorial(order)


def master_expansion(model: Model, *, order: int = 1) -> sympy.Eq:
    """The master equation in powers of 1/N (Kramers and Moyal).

    Order 0 is the paper's first-order equation, and order 1 the Fokker-Planck equation.
    """
    terms = []
    for power in range(whole("order", order, low=0) + 1):
        flux = -drift(model) if power == 0 else _with_rates(_flux(power + 1), model)
        terms.append(Derivative(flux * _p(y, t), (y, power + 1)) / N**power)
    return sympy.Eq(_p(y, t).diff(t), sympy.Add(*terms), evaluate=False)


def characteristics(model: Model) -> list[sympy.Eq]:
    """The solution of the first-order equation: where a start y_0 is at time t, and p there.

    Probability travels with the flow, so p times the drift is constant along it.
    """
    start, x, flow = sympy.Symbol("y_0"), sympy.Dummy("x"), drift(model)
    return [
        sympy.Eq(t, Integral(1 / flow.subs(y, x), (x, start, y)), evaluate=False),
        sympy.Eq(_p(y, t), _p(start, 0) * flow.subs(y, start) / flow, evaluate=False),
    ]


def linear_noise_equations(model: Model) -> list[sympy.Eq]:
    """Van Kampen's equations for the mean y(t) and the variance v(t) / N of small fluctuations."""
    # With y = mean + z / sqrt(N) the drift is linear in z, and the noise does not depend on it.
    z, v = sympy.Dummy("z"), sympy.Function("v")(t)
    pull, diffusion = stability(model) * z, _with_rates(_flux(2), model)
    explicit = (pull * (z**2).diff(z)).xreplace({z**2: v}) + diffusion * (z**2).diff(z, 2)
    return [
        sympy.Eq(sympy.Derivative(y, t), drift(model), evaluate=False),
        sympy.Eq(v.diff(t), explicit, evaluate=False),
    ]
