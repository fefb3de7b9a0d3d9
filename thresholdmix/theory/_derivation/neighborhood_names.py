"""Means over the count of adopting neighbours, as sums."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy

from ..._base import to_sympy
from ...model import Model, PoissonDegrees, PowerLawDegrees
from ...model._internal import sees_everybody, what_is_seen
from .._symbolic.formulas import y
from .._symbolic.names import equation
from .._symbolic.sums import BinomialChance, PoissonChance, Sum
from .._typesetting.lines import Phrase
from .glossary import Glossary

#: The shares of more degrees than this are not listed.
_MOST_LISTED = 12


class NeighborhoodNames:
    """`n` is the symbol for the neighbours, and `label` the subscript of a mean such as F_n."""

    def __init__(self, model: Model, glossary: Glossary) -> None:
        self.model = model
        self.glossary = glossary
        self.k = glossary.names.index("k")
        #: The number of neighbours, if everybody has the same finite one.
        self.degree = _one_degree(model)
        if sees_everybody(model):
            self.label = "inf"
            self.n = glossary.names.index("n")
        elif self.degree is None:
            self.label = "P"
            self.n = glossary.names.index("n")
        else:
            self.label = "n"
            self.n = glossary.number("n", self.degree)
            if isinstance(self.degree, sympy.Symbol):
                glossary.explain(self.n, self.n, " is the number of neighbors")

    def seen(self, count: Any) -> Any:
        return what_is_seen(count, self.n, self.model.absolute)

    def mean(self, function: Callable[[Any], Any]) -> sympy.Expr:
        """Of a function of what a person sees."""
        if sees_everybody(self.model):
            return function(y * self.model.population.size if self.model.absolute else y)
        k, n = self.k, self.n
        term = BinomialChance(k, n, y) * function(self.seen(k))
        if self.degree is not None:
            return Sum(term, (k, 0, n))
        shares, least, most = self.degrees
        isolates = shares[0] * function(sympy.S.Zero) if least == 0 else 0
        return isolates + Sum(shares[n] * term, (k, 0, n), (n, max(least, 1), most))

    @cached_property
    def degrees(self) -> tuple[sympy.IndexedBase, int, Any]:
        """The name of their shares, the least degree and the greatest."""
        glossary = self.glossary
        n = self.n
        shares = sympy.IndexedBase(glossary.names.symbol("P"))
        law = getattr(self.model.population, "neighbors", None)
        remark = ", the share with so many neighbors"
        if isinstance(law, PoissonDegrees):
            glossary.define(
                shares[n], PoissonChance(n, glossary.number("z", law.mean_degree)), remark
            )
            return shares, 0, sympy.oo
        if isinstance(law, PowerLawDegrees):
            power = -glossary.number("gamma", law.exponent)
            total = Sum(self.k**power, (self.k, law.least, law.most))
            glossary.define(shares[n], n**power / total, remark)
            return shares, law.least, law.most
        table = self.model.population.degree_shares
        listed: Phrase = []
        if len(table) <= _MOST_LISTED:
            for degree, share in table.items():
                listed += [", " if listed else ": ", equation(shares[degree], to_sympy(share))]
        glossary.explain(shares, shares[n], " is the share with so many neighbors", *listed)
        return shares, min(table), max(table)


def _one_degree(model: Model) -> Any:
    law = getattr(model.population, "neighbors", None)
    if sees_everybody(model) or isinstance(law, PoissonDegrees | PowerLawDegrees):
        return None
    degree, *others = model.population.degree_shares
    return None if others or degree == 0 else degree
