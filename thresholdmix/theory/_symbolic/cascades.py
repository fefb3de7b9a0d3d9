"""The condition for a cascade from a vanishing seed, as a formula."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy

from ..._base import InputError, documented, to_sympy
from ...model import Model, Network, PoissonDegrees, PowerLawDegrees
from ...model._internal import ABOVE, AT, Rule, sees_everybody, thresholds_of, what_is_seen
from .._cascades.recursion import require_like_a_tree
from .._cascades.window import require_vanishing_seed
from .formulas import index_symbol, require_free_names
from .sums import PoissonChance, Sum

_MOST_TERMS = 30


@documented
def cascade_condition(model: Model) -> sympy.StrictGreaterThan:
    """Derive when a vanishing seed sets off a global cascade, on a graph that is like a tree.

    Let v_n be the chance that one adopter among n neighbours wins a person whom none would. The
    condition is that the mean of (n - 1) v_n over the ends of ties is above 1 (Watts). If some
    adopt unprompted, it is the first order only (Gleeson and Cahalane).

    Parameters
    ----------
    model
        The model, irreversible and without mixing or noise. Only the degrees of its population
        count. Its parameters may be SymPy symbols.

    Returns
    -------
    sympy.StrictGreaterThan
        Its left side, ``lhs``, is how many new adopters each one brings.

    Examples
    --------
    >>> import sympy, thresholdmix as tm
    >>> graph = tm.WellMixed(neighbors=tm.PoissonDegrees(sympy.Symbol("z", positive=True)))
    >>> tm.theory.cascade_condition(tm.Model(tm.Constant(0.3), graph, irreversible=True))
    z**2*exp(-z) + z*exp(-z) > 1
    """
    require_free_names(require_vanishing_seed(require_like_a_tree(model)))
    if sees_everybody(model):
        raise InputError("on the complete graph no tie carries a cascade; use cascade_size")
    thresholds = thresholds_of(model)
    can_adopt = [chance != 0 for chance in Rule.of(model).flipping[0]]

    def won(count: int, degree: Any) -> sympy.Expr:
        seen = what_is_seen(to_sympy(count), degree, model.absolute)
        passed, tied, _ = thresholds._symbolic_split(seen)
        return passed * int(can_adopt[ABOVE]) + tied * int(can_adopt[AT])

    def vulnerable(degree: Any) -> sympy.Expr:
        return won(1, degree) - won(0, degree)

    return sympy.StrictGreaterThan(_branching(model, vulnerable), 1, evaluate=False)


def _branching(model: Model, vulnerable: Callable[[Any], sympy.Expr]) -> sympy.Expr:
    population = model.population
    law = getattr(population, "neighbors", None)
    n = index_symbol("n", model)
    if isinstance(law, PoissonDegrees):
        # At the end of a tie, the number of other neighbours has the same Poisson law.
        def term(others: Any) -> sympy.Expr:
            return (
                others * PoissonChance(others, to_sympy(law.mean_degree)) * vulnerable(others + 1)
            )

        most = _most_vulnerable(vulnerable)
        if most is None:
            return Sum(term(n), (n, 1, sympy.oo))
        return sympy.Add(*(term(others) for others in range(1, most)))
    if isinstance(law, PowerLawDegrees):
        ends = n ** (1 - to_sympy(law.exponent))
        degrees = (n, law.least, law.most)
        return Sum(ends * (n - 1) * vulnerable(n), degrees) / Sum(ends, degrees)
    if isinstance(population, Network) and population.directed:
        # One adopter is seen by its audience, so a person's own audience is what it passes on to.
        pairs = np.bincount(population.degrees, population.degrees * population.audiences)
        onward = (int(count) * vulnerable(degree) for degree, count in enumerate(pairs) if count)
        return sympy.Add(*onward) / population.edges
    ties = {degree: degree * to_sympy(share) for degree, share in population.degree_shares.items()}
    onward = (ends * (degree - 1) * vulnerable(degree) for degree, ends in ties.items())
    return sympy.Add(*onward) / (sum(ties.values()) or 1)


def _most_vulnerable(vulnerable: Callable[[Any], sympy.Expr]) -> int | None:
    """The last degree at which one adopter wins anybody, if that comes soon."""
    return next((degree - 1 for degree in range(1, _MOST_TERMS) if vulnerable(degree) == 0), None)
