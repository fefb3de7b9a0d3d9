"""The names in which a model's short formulas are written.

Every option of the rule is linear in the split of the thresholds. So only F, and its jumps if there
are ties, are averaged over the neighbours, and the options stand outside that sum.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from ..._base import to_sympy
from ...model import Empirical, Model
from ...model._internal import Response, distribution_of, what_is_seen
from .._symbolic.expansions import N, t
from .._symbolic.formulas import adoption_chance, split_of, y
from .._symbolic.isolating import shortest
from .._symbolic.names import Names
from .._symbolic.sums import Sum
from .._typesetting.order import with_complements
from .glossary import Glossary
from .neighborhood_names import NeighborhoodNames
from .threshold_names import ThresholdNames


class Notation:
    """F_n, the rates and the like, each a function whose definition is in the `glossary`."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.names = Names.beside(model, letters=True)
        self.glossary = Glossary(self.names)
        self.thresholds = ThresholdNames(model, self.glossary)
        self.neighborhood = NeighborhoodNames(model, self.glossary)
        #: The rule, with letters for its numbers.
        self.response = Response(self._with_lettered_options())
        self.glossary.explain(y, y, " is the share who adopt")
        self.glossary.explain(N, N, " is the number of individuals")

    def _with_lettered_options(self) -> Model:
        letters = {"noise": "epsilon", "attention": "alpha"}
        if self.model.intervention and self.model.intervention.committed:
            letters["share"] = "c"
        values = self.model.parameters
        # At 0 or 1 an option drops out, or changes the formulas' form.
        used = [name for name in letters if values[name] not in (0, 1)]
        return self.model.replace(
            **{name: self.glossary.number(letters[name], values[name]) for name in used}
        )

    @cached_property
    def has_ties(self) -> bool:
        thresholds = distribution_of(self.model)
        degree = self.neighborhood.degree
        if isinstance(degree, int):
            counts = map(sympy.Integer, range(degree + 1))
            seen = (what_is_seen(count, degree, self.model.absolute) for count in counts)
            return any(thresholds._mass_expression(value) != 0 for value in seen)
        return isinstance(thresholds, Empirical) or thresholds._mass_expression(y) != 0

    @cached_property
    def free_thresholds(self) -> tuple[Any, Any]:
        """The functions F and M, for those who are not committed."""
        cdf = self.thresholds.cdf
        mass = self.thresholds.mass if self.has_ties else sympy.Lambda(y, 0)
        everybody = split_of(cdf(y), mass(y))
        below, at, _ = free = self.response.makeup.free_split(everybody)
        if free == everybody:
            return cdf, mass
        remark = ", for those not committed"
        if self.has_ties:
            mass = self.glossary.function("M_free", with_complements(at), remark)
        up_to = with_complements(sympy.together(below + at))
        return self.glossary.function("F_free", up_to, remark), mass

    def split_at(self, seen: Any) -> tuple[Any, Any, Any]:
        cdf, mass = self.free_thresholds
        return split_of(cdf(seen), mass(seen))

    def ends_in_adoption(self, passed: Any, tied: Any) -> sympy.Expr:
        """The chance that an update does, if so many thresholds are reached and so many tied."""
        return _gathered(adoption_chance(self.response, passed, tied), passed, tied)

    @cached_property
    def is_bare(self) -> bool:
        """Whether F_n is the paper's: the mean of F, and nothing else."""
        passed, tied = sympy.symbols("passed tied", cls=sympy.Dummy)
        return self.ends_in_adoption(passed, tied if self.has_ties else sympy.S.Zero) == passed

    @cached_property
    def means(self) -> tuple[Any, Any]:
        """Those of F and M over what is seen, in y."""
        cdf, mass = self.free_thresholds
        return self.mean(cdf, "F" if self.is_bare else "B"), self.mean(mass, "M")

    def mean(self, function: Callable[[Any], Any], letter: str) -> Any:
        """A sum over the counts gets a name."""
        mean = self.neighborhood.mean(function)
        if not mean.has(Sum):
            return mean
        return self.glossary.function(f"{letter}_{self.neighborhood.label}", mean)(y)

    @cached_property
    def activation(self) -> Any:
        """The function F_n."""
        formula = self.ends_in_adoption(*self.means)
        if isinstance(formula, AppliedUndef) and formula.args == (y,):
            return formula.func
        return self.glossary.function(f"F_{self.neighborhood.label}", formula)

    def drift(self, at: Any = y) -> sympy.Expr:
        return self.activation(at) - at

    @cached_property
    def slope(self) -> Any:
        """The function λ."""
        return self.glossary.function("lambda", self.drift().diff(y))

    @cached_property
    def rates(self) -> tuple[Any, Any]:
        """The functions W_+ and W_-."""
        makeup = self.response.makeup
        rises, falls = (
            min(shortest(chance), _gathered(chance, *self.means), key=sympy.count_ops)
            for chance in self.response.flips_for(split_of(*self.means))
        )
        up = N * (to_sympy(makeup.ceiling) - y) * rises
        down = N * (y - to_sympy(makeup.floor)) * falls
        return (
            self.glossary.function("W_+", up, ", the rate of steps up"),
            self.glossary.function("W_-", down, ", the rate of steps down"),
        )

    @cached_property
    def chance(self) -> Any:
        """The function p(y, t)."""
        p = sympy.Function("p")
        self.glossary.explain(p, p(y, t), " is the chance of the share ", y, " at the time ", t)
        return p


def _gathered(linear: Any, *unknowns: Any) -> sympy.Expr:
    """What is linear in the unknowns, with one term for each."""
    present = [unknown for unknown in unknowns if unknown != 0]
    terms = sympy.collect(sympy.expand(linear), present, evaluate=False)
    return sympy.Add(
        *(with_complements(sympy.factor(factor) * part) for part, factor in terms.items())
    )
