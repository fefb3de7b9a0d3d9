"""The short form of the topics on the ODE."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import sympy

from ..._base import symbols_in
from ...model import Model
from ...model._internal import betainc_regularized
from .._mixing.first_order import overlaps
from .._symbolic import formulas
from .._symbolic.calculus import Integral
from .._symbolic.expansions import t
from .._symbolic.formulas import y
from .._symbolic.isolating import shortest
from .._symbolic.large_neighborhoods import expanded_in_neighbors, require_smooth
from .._symbolic.mixing_law import MixingLaw, require_mixing_law
from .._symbolic.names import equation
from .._symbolic.potential import potential as written_out_potential
from .._symbolic.sums import BinomialChance, Sum
from .._typesetting.lines import SHORT, WIDTH, Line
from .._typesetting.order import with_complements
from .notation import Notation

#: Up to so many neighbours, a polynomial is also shown as it is, if it fits on a line.
_FEW_NEIGHBORS = 8


def activation(notation: Notation) -> Iterator[Line]:
    cdf = notation.thresholds.cdf
    yield notation.glossary.stated(cdf)
    if notation.activation != cdf:
        yield notation.glossary.stated(notation.activation)
    yield from _as_polynomial(notation, notation.activation(y), formulas.activation)


def large_n(notation: Notation) -> Iterator[Line]:
    require_smooth(notation.model)
    neighborhood = notation.neighborhood
    cdf = notation.thresholds.cdf
    flips = notation.response.flips_for(notation.split_at(y))
    series = expanded_in_neighbors(notation.response.makeup, flips, neighborhood.n, order=1)
    leading = notation.ends_in_adoption(cdf(y), sympy.S.Zero)
    correction = with_complements(sympy.factor(series - leading))
    name = notation.activation if neighborhood.degree is not None else sympy.Function("F_n")
    yield ["To first order in ", 1 / neighborhood.n, ", for ", neighborhood.n, " neighbors each,"]
    yield equation(name(y), leading + correction)


def drift(notation: Notation) -> Iterator[Line]:
    change = sympy.Derivative(y, t)
    yield equation(change, notation.drift())
    yield from _as_polynomial(notation, change, formulas.drift)


def potential(notation: Notation) -> Iterator[Line]:
    x = notation.names.symbol("x")
    name = sympy.Function(notation.names.new("V"))(y)
    yield equation(name, -Integral(notation.drift(x), (x, 0, y)))
    if _is_the_papers_sum(notation):
        k, n = notation.neighborhood.k, notation.neighborhood.n
        term = _cdf_at(notation, k) * betainc_regularized(k + 1, n - k + 1, 0, y)
        yield equation(name, y**2 / 2 - Sum(term, (k, 0, n)) / (n + 1))
    yield from _as_polynomial(notation, name, written_out_potential)


def stability(notation: Notation) -> Iterator[Line]:
    yield notation.glossary.stated(notation.slope)
    if _is_the_papers_sum(notation):
        k, n = notation.neighborhood.k, notation.neighborhood.n
        term = BinomialChance(k, n - 1, y) * (_cdf_at(notation, k + 1) - _cdf_at(notation, k))
        yield equation(notation.activation(y).diff(y), n * Sum(term, (k, 0, n - 1)))
    yield from _as_polynomial(notation, notation.slope(y), formulas.stability)
    yield ["An equilibrium is stable if ", notation.slope(y) < 0, "."]


def _is_the_papers_sum(notation: Notation) -> bool:
    return notation.is_bare and notation.neighborhood.degree is not None


def _cdf_at(notation: Notation, count: Any) -> Any:
    cdf, _ = notation.free_thresholds
    return cdf(notation.neighborhood.seen(count))


def _as_polynomial(
    notation: Notation, name: Any, formula: Callable[[Model], Any]
) -> Iterator[Line]:
    degree = notation.neighborhood.degree
    if not isinstance(degree, int) or degree > _FEW_NEIGHBORS:
        return
    polynomial = formula(notation.model)
    if polynomial.has(sympy.Function, sympy.Max):
        return
    line = equation(name, shortest(polynomial, y))
    if len(SHORT.text.bare(line)) <= WIDTH:
        yield line


def mixing(notation: Notation) -> Iterator[Line]:
    model = notation.model
    glossary = notation.glossary
    require_mixing_law(model)
    n = notation.neighborhood.n
    shared = None
    if not symbols_in(getattr(model.population, "neighbors", None)):
        shared = overlaps(model)
        if notation.neighborhood.degree is None:  # the law is that of a lattice without edges
            yield from _without_edges(notation)
            return
    law = MixingLaw(notation.response, notation.split_at, n, notation.names, shared)
    parts = [glossary.function(f"G_{name}", part)(y) for name, part in law.parts().items()]
    for name, value in law.definitions().items():
        glossary.define(name, value)
    overlap = law.overlap[law.j]
    glossary.explain(
        law.overlap, overlap, " is how many neighbors a site shares with neighbor ", law.j
    )
    correction = glossary.function("G", sympy.Add(*parts))
    rate = model.mixing if symbols_in(model.mixing) else notation.names.symbol("mu")
    yield ["To first order in the mixing rate's inverse ", 1 / rate, ", on an infinite lattice,"]
    yield equation(sympy.Derivative(y, t), notation.drift() + correction(y) / rate)
    yield glossary.stated(correction)


def _without_edges(notation: Notation) -> Iterator[Line]:
    periodic = Notation(notation.model.replace(periodic=True))
    lines = list(mixing(periodic))
    yield from [*lines, *periodic.glossary.where(lines)]
