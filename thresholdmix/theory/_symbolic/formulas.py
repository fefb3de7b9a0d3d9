"""The mean field as SymPy expressions, built from the model's thresholds and update rule."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import sympy

from ..._base import InputError, documented, symbols_in, to_sympy
from ...model import Model, PoissonDegrees, PowerLawDegrees
from ...model._internal import Makeup, Response, distribution_of, well_mixed_rule, what_is_seen
from .names import FIXED_FUNCTIONS, require_not_fixed, symbols_of
from .sums import BinomialChance, PoissonChance, Sum

#: Adoption, the variable of the formulas.
y = sympy.Symbol("y")

# Beyond this many neighbours a sum is left as a sum.
_MOST_TERMS = 200


def require_formulas(model: Model) -> None:
    """Refuse a model that the mean field's formulas cannot describe."""
    require_free_names(well_mixed_rule(model))


def require_free_names(model: Model) -> None:
    require_not_fixed(_symbol_names(model))
    if clash := set(map(str, model.thresholds._unspecified)) & set(FIXED_FUNCTIONS):
        raise InputError(f"the formulas use a function {clash.pop()}; give yours another name")


def _symbol_names(model: Model) -> set[str]:
    return {symbol.name for symbol in symbols_of(model)}


@documented
def threshold_cdf(model: Model) -> sympy.Expr:
    """Write down F(y) = P(T <= y), the thresholds' distribution function.

    Parameters
    ----------
    model
        {symbolic_model}

    Returns
    -------
    sympy.Expr
        F, in the symbol `theory.y`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> tm.theory.threshold_cdf(tm.Model(tm.Normal(0, 1), tm.Complete()))
    erf(sqrt(2)*y/2)/2 + 1/2
    """
    require_formulas(model)
    return distribution_of(model)._cdf_expression(y)


def base_and_lead(makeup: Makeup, up: Any, down: Any) -> tuple[Any, Any]:
    """An update ends in adoption with the chance floor + base + y lead.

    The lead is how much likelier that is for an adopter than for a rejecter.
    """
    lead = sympy.expand_mul(1 - down - up)
    return to_sympy(makeup.free) * up - to_sympy(makeup.floor) * lead, lead


def split_of(passed: Any, tied: Any) -> tuple[Any, Any, Any]:
    """Below, at and above, if so many thresholds are reached and so many of those tied."""
    return passed - tied, tied, 1 - passed


def adoption_chance(response: Response, passed: Any, tied: Any) -> sympy.Expr:
    """That an update ends in adoption, for such a split."""
    base, lead = base_and_lead(response.makeup, *response.flips_for(split_of(passed, tied)))
    return to_sympy(response.makeup.floor) + base + y * lead


def mean_of_flips(model: Model, function: Callable[[Any, Any], Any]) -> sympy.Expr:
    """The mean of a function of the two chances of flipping, over what a person may see."""
    require_formulas(model)
    response = Response(model)
    return mean_over_seen(model, lambda seen: function(*response.symbolic_flips_at(seen)))


def mean_over_seen(model: Model, function: Callable[[Any], Any]) -> sympy.Expr:
    """The mean of a function of what a person sees, if each neighbour adopts with the chance y."""

    def term(count: Any, degree: Any) -> sympy.Expr:
        value = function(what_is_seen(to_sympy(count), degree, model.absolute))
        return sympy.Mul(value, *sympy.Mul.make_args(BinomialChance(count, degree, y)))

    def written_out(degree: Any) -> sympy.Expr:
        if degree == math.inf:
            return function(y)
        return sympy.Add(*(term(count, degree) for count in range(degree + 1)))

    return averaged_over_degrees(model, term, written_out)


def averaged_over_degrees(
    model: Model, term: Callable[[Any, Any], Any], written_out: Callable[[Any], Any]
) -> sympy.Expr:
    """The mean over degrees of a sum over counts, given as its `term` and `written_out`."""
    k = index_symbol("k", model)
    n = index_symbol("n", model)

    def over_counts(degree: Any) -> sympy.Expr:
        if symbols_in(degree) or _MOST_TERMS < degree < math.inf:
            return Sum(term(k, degree), (k, 0, degree))
        return written_out(degree)

    law = getattr(model.population, "neighbors", None)
    if isinstance(law, PoissonDegrees):
        mean = to_sympy(law.mean_degree)
        others = Sum(PoissonChance(n, mean) * term(k, n), (k, 0, n), (n, 1, sympy.oo))
        return PoissonChance(0, mean) * written_out(0) + others
    if isinstance(law, PowerLawDegrees):
        weight = n ** -to_sympy(law.exponent)
        degrees = (n, law.least, law.most)
        return Sum(weight * term(k, n), (k, 0, n), degrees) / Sum(weight, degrees)
    shares = model.population.degree_shares
    return sympy.Add(*(to_sympy(share) * over_counts(n) for n, share in shares.items()))


def index_symbol(name: str, model: Model) -> sympy.Symbol:
    kind = sympy.Dummy if name in _symbol_names(model) else sympy.Symbol
    return kind(name, integer=True, nonnegative=True)


def flip_formulas(model: Model) -> tuple[sympy.Expr, sympy.Expr]:
    """U(y) and D(y): the chances that a free rejecter adopts, and that a free adopter rejects."""
    rises = mean_of_flips(model, lambda up, _: up)
    stays = mean_of_flips(model, lambda _, down: 1 - down)
    return rises, 1 - stays


@documented
def activation(model: Model) -> sympy.Expr:
    """Derive F_n(y), the chance that an update ends in adoption.

    For numbers use `activation_at`.

    Parameters
    ----------
    model
        {symbolic_model}

    Returns
    -------
    sympy.Expr
        In the symbol `theory.y`. It is a polynomial in the Bernstein basis, a `Sum` for a symbolic
        number of neighbours, F(y) on the complete graph, and the average F_P over a distribution of
        degrees.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> majority = tm.Model(tm.Constant(0.5), tm.WellMixed(neighbors=3))
    >>> tm.theory.activation(majority).expand()
    -2*y**3 + 3*y**2
    """
    require_formulas(model)
    makeup = Makeup.of(model)

    def adopts(up: Any, down: Any) -> Any:
        base, lead = base_and_lead(makeup, up, down)
        return base + y * lead

    return to_sympy(makeup.floor) + mean_of_flips(model, adopts)


@documented
def drift(model: Model) -> sympy.Expr:
    """Derive the drift, dy/dt = F_n(y) - y.

    For numbers use `drift_at`.

    Parameters
    ----------
    model
        {symbolic_model}

    Returns
    -------
    sympy.Expr
        The drift, in the symbol `theory.y`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> majority = tm.Model(tm.Constant(0.5), tm.WellMixed(neighbors=3))
    >>> tm.theory.drift(majority).factor()
    -y*(y - 1)*(2*y - 1)
    """
    return activation(model) - y


@documented
def stability(model: Model) -> sympy.Expr:
    """Derive the slope of the drift. An equilibrium is stable where it is negative.

    Parameters
    ----------
    model
        {symbolic_model}

    Returns
    -------
    sympy.Expr
        The slope, in the symbol `theory.y`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> majority = tm.Model(tm.Constant(0.5), tm.WellMixed(neighbors=3))
    >>> tm.theory.stability(majority).expand()
    -6*y**2 + 6*y - 1
    """
    return drift(model).diff(y)
