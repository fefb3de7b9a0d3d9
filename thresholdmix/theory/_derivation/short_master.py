"""The short form of the topics on the master equation."""

from __future__ import annotations

from collections.abc import Iterator

import sympy

from .._symbolic.calculus import Integral
from .._symbolic.escape import require_two_ways, well_and_barrier
from .._symbolic.expansions import N, t
from .._symbolic.formulas import y
from .._symbolic.names import equation
from .._typesetting.lines import Line
from .notation import Notation


def rates(notation: Notation) -> Iterator[Line]:
    yield ["The number of adopters, ", N * y, ", steps up and down by one at the rates"]
    yield from map(notation.glossary.stated, notation.rates)


def master(notation: Notation) -> Iterator[Line]:
    up, down = notation.rates
    p = notation.chance
    arrivals = up(y - 1 / N) * p(y - 1 / N, t) + down(y + 1 / N) * p(y + 1 / N, t)
    yield equation(p(y, t).diff(t), arrivals - _steps(notation) * p(y, t))


def pde(notation: Notation) -> Iterator[Line]:
    p = notation.chance
    start = notation.names.symbol("y_0")
    x = notation.names.symbol("x")
    yield equation(p(y, t).diff(t), _transport(notation))
    yield ["Along the characteristic that starts from ", start, ","]
    yield equation(t, Integral(1 / notation.drift(x), (x, start, y)))
    yield equation(p(y, t), p(start, 0) * notation.drift(start) / notation.drift())


def fokker_planck(notation: Notation) -> Iterator[Line]:
    p = notation.chance(y, t)
    spreading = sympy.Derivative(_steps(notation) * p, (y, 2)) / (2 * N**2)
    yield equation(p.diff(t), _transport(notation) + spreading)


def linear_noise(notation: Notation) -> Iterator[Line]:
    v = sympy.Function("v")
    notation.glossary.explain(v, v(t), " is ", N, " times the variance of ", y)
    yield equation(sympy.Derivative(y, t), notation.drift())
    yield equation(v(t).diff(t), 2 * notation.slope(y) * v(t) + _steps(notation) / N)


def escape(notation: Notation) -> Iterator[Line]:
    require_two_ways(notation.model)
    up, down = notation.rates
    x = notation.names.symbol("x")
    exponent = notation.names.symbol("S")
    well, barrier = well_and_barrier(notation.names)
    yield [
        *("The mean time from a stable ", well, " to the unstable ", barrier),
        *(" beside it grows as ", sympy.exp(N * exponent), ", with"),
    ]
    yield equation(exponent, Integral(sympy.log(down(x) / up(x)), (x, well, barrier)))


def _steps(notation: Notation) -> sympy.Expr:
    up, down = notation.rates
    return up(y) + down(y)


def _transport(notation: Notation) -> sympy.Expr:
    return -sympy.Derivative(notation.drift() * notation.chance(y, t), y)
