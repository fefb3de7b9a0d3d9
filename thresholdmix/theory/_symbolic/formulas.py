"""The mean field as SymPy expressions, built from the model's thresholds and update rule."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import sympy

from ..._base import InputError, NoClosedFormError, documented, symbols_in, to_sympy, whole
from ...model import Model, PoissonDegrees, PowerLawDegrees
from ...model._internal import Makeup, Response, well_mixed_rule
from .sums import BinomialChance, PoissonChance, Sum

#: Adoption, the variable of the formulas.
y = sympy.Symbol("y")

# Beyond this many neighbours a sum is left as a sum.
_MOST_TERMS = 200


def require_formulas(model: Model) -> None:
    """Refuse a model that the mean field's formulas cannot describe."""
    require_free_names(well_mixed_rule(model))


def require_free_names(model: Model) -> None:
    if clash := _symbol_names(model) & {"y", "t", "N"}:
        raise InputError(f"the formulas use the symbol {clash.pop()}; rename that parameter")


def _symbol_names(model: Model) -> set[str]:
    return {symbol.name for value in model.parameters.values() for symbol in symbols_in(value)}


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
    return model.thresholds._cdf_expression(y)


def base_and_lead(makeup: Makeup, up: Any, down: Any) -> tuple[Any, Any]:
    """An update ends in adoption with the chance floor + base + y lead.

    The lead is how much likelier that is for an adopter than for a rejecter.
    """
    lead = sympy.expand_mul(1 - down - up)
    return to_sympy(makeup.free) * up - to_sympy(makeup.floor) * lead, lead


def _averaged(model: Model, function: Callable[[Any, Any], Any]) -> sympy.Expr:
    """The mean of a function of the two chances of flipping, over what a person may see."""
    require_formulas(model)
    response = Response(model)

    def term(count: Any, degree: Any) -> sympy.Expr:
        value = function(*response.symbolic_flips(count, degree))
        return sympy.Mul(value, *sympy.Mul.make_args(BinomialChance(count, degree, y)))

    def written_out(degree: Any) -> sympy.Expr:
        if degree == math.inf:
            return function(*response.symbolic_flips_at(y))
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

    # These are double sums: SymPy would lift a condition on k out of a nested one.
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
    rises = _averaged(model, lambda up, _: up)
    stays = _averaged(model, lambda _, down: 1 - down)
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

    return to_sympy(makeup.floor) + _averaged(model, adopts)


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


@documented
def large_neighborhood_expansion(model: Model, *, order: int = 1) -> sympy.Expr:
    """Expand F_n(y) in powers of 1/n, for a smooth F.

    F is expanded about y and averaged with the binomial's moments. The first correction,
    y (1 - y) F''(y) / (2 n), pulls the curve toward its chords: it is what flattens it.

    Parameters
    ----------
    model
        {symbolic_model}
    order
        The highest power of 1/n.

    Returns
    -------
    sympy.Expr
        In `theory.y`, and in the model's symbol for the neighbours or else ``n``.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> import sympy
    >>> model = tm.Model(sympy.Symbol("x") ** 2, tm.WellMixed())
    >>> tm.theory.large_neighborhood_expansion(model)
    y**2 - y*(y - 1)/n
    """
    order = whole("order", order, low=0)
    require_formulas(model)
    if model.thresholds._mass_expression(y) != 0:
        raise NoClosedFormError("the expansion needs a smooth F, but this one jumps")
    if model.absolute:
        raise NoClosedFormError(
            "the expansion is in the share seen, and absolute thresholds have none"
        )
    response = Response(model)
    if response.thresholds is not model.thresholds:
        raise NoClosedFormError(
            "the expansion needs a smooth F, but the committed leave it a corner"
        )
    size = getattr(model.population, "neighbors", None)
    n: Any = size if symbols_in(size) else sympy.Symbol("n", integer=True, positive=True)
    # The seen share's j-th cumulant is the j-th of one neighbour's state, times step^(j - 1).
    step = sympy.Dummy()
    cumulants = [sympy.S.Zero, y * (1 - y)]
    for _ in range(2 * order):
        cumulants.append(sympy.expand(y * (1 - y) * cumulants[-1].diff(y)))
    scaled = [cumulant * step**j for j, cumulant in enumerate(cumulants)]
    base, lead = base_and_lead(response.makeup, *response.symbolic_flips_at(y))
    total = to_sympy(response.makeup.floor) + base + y * lead
    for j in range(2, 2 * order + 1):
        moment = sympy.expand(sum(sympy.bell(j, k, scaled[: j - k + 1]) for k in range(1, j + 1)))
        for power in range(1, order + 1):
            coefficient = sympy.factor(moment.coeff(step, power) / sympy.factorial(j))
            bend = base.diff(y, j) + y * lead.diff(y, j)
            total += coefficient * bend / n**power
    return total
