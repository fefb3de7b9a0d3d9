"""The short form of the topics on individuals and their ties."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

from ...model._internal import AT, Rule
from .._symbolic.names import equation
from .._symbolic.sums import Sum
from .._typesetting.lines import SHORT, WIDTH, Line
from . import written_out
from .notation import Notation


def ising(notation: Notation) -> Iterator[Line]:
    energy, *others = written_out.ising(notation.model)
    i, j = sympy.symbols("i j", integer=True)
    meanings = {
        "s": ((i,), " is 1 for an adopter and -1 otherwise"),
        "T": ((i,), " is the threshold"),
        "A": ((i, j), " is 1 for neighbors and 0 otherwise"),
        "n": ((i,), " is the number of neighbors"),
        "x": ((i,), " is the share of the neighbors who adopt"),
    }
    for letter, (indices, meaning) in meanings.items():
        base = sympy.IndexedBase(letter)
        notation.glossary.explain(base, base[indices], meaning)
    mean = sympy.Symbol("nbar", positive=True)
    notation.glossary.explain(mean, mean, " is any fixed number")
    yield "The energy, what it gains when a spin turns up, and the update that lowers it:"
    yield equation(energy.lhs, energy.rhs.replace(sympy.Sum, _with_factor_outside))
    yield from others


def _with_factor_outside(term: sympy.Expr, *limits: Any) -> sympy.Expr:
    factor, rest = term.as_independent(*(index for index, _, _ in limits), as_Add=False)
    return factor * Sum(rest, *limits)


def cascade(notation: Notation) -> Iterator[Line]:
    sentence, condition = written_out.cascade(notation.model)
    yield sentence
    directed = getattr(notation.model.population, "directed", False)
    in_short = notation.thresholds.in_usual_functions(condition)
    if directed or (len(SHORT.text.bare(in_short)) <= WIDTH and in_short == condition):
        yield in_short
        return
    neighborhood = notation.neighborhood
    n = neighborhood.n
    chances = Rule.of(notation.model).flipping[0]

    def won(count: int) -> sympy.Expr:
        seen = neighborhood.seen(sympy.Integer(count))
        tied = notation.thresholds.mass(seen) if notation.has_ties and chances[AT] == 0 else 0
        return notation.thresholds.cdf(seen) - tied

    onward = (n - 1) * (won(1) - won(0))
    if neighborhood.degree is None:
        shares, least, most = neighborhood.degrees
        degrees = (n, max(least, 1), most)
        onward = Sum(n * shares[n] * onward, degrees) / Sum(n * shares[n], degrees)
    yield sympy.StrictGreaterThan(onward, 1, evaluate=False)
