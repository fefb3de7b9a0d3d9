"""The mean field as SymPy expressions, built from the model's thresholds and update rule."""

from __future__ import annotations

import math
from typing import Any

import sympy

from ..model._checks import InputError, symbols_in, to_sympy
from ..model._model import Model, checked
from ..model._rule import flip_chances

#: Adoption, the variable of the formulas.
y = sympy.Symbol("y")


def threshold_cdf(model: Model) -> sympy.Expr:
    """F(y) = P(T <= y), the thresholds' distribution function."""
    return checked(model).thresholds._cdf_expression(y)


def _adoption_at_share(model: Model, share: Any) -> Any:
    """The chance that a random individual who sees `share` ends its update as an adopter."""
    at = model.thresholds._mass_expression(share)
    below = model.thresholds._cdf_expression(share) - at
    # Only ties depend on the state, so only their part is weighted by y.
    up, down = flip_chances(sympy.Tuple(0, 1, 0), model.ties)
    return below + at * sympy.expand((1 - y) * up + y * (1 - down))


def _averaged(model: Model, degree: Any) -> Any:
    if degree == math.inf:
        return _adoption_at_share(model, y)

    def term(k: Any) -> Any:
        share = k / sympy.S(degree) if degree != 0 else sympy.S.Zero
        weight = sympy.binomial(degree, k) * y**k * (1 - y) ** (degree - k)
        return _adoption_at_share(model, share) * weight

    if symbols_in(degree):
        k = sympy.Symbol("k", integer=True, nonnegative=True)
        return sympy.Sum(term(k), (k, 0, degree))
    return sympy.Add(*(term(k) for k in range(degree + 1)))


def activation(model: Model) -> sympy.Expr:
    """F_n(y), the chance that an update ends in adoption, in the symbol `theory.y`.

    It is left in the Bernstein basis. For numbers use `activation_at`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> majority = tm.Model(tm.Constant(0.5), tm.WellMixed(neighbors=3))
    >>> tm.theory.activation(majority).expand()
    -2*y**3 + 3*y**2
    """
    used = {s.name for value in checked(model).parameters.values() for s in symbols_in(value)}
    if clash := used & {"y", "k"}:
        raise InputError(f"the formulas use the symbol {clash.pop()}; rename that parameter")
    shares = model.population.degree_shares
    return sympy.Add(*(to_sympy(share) * _averaged(model, n) for n, share in shares.items()))


def drift(model: Model) -> sympy.Expr:
    """dy/dt = F_n(y) - y."""
    return activation(model) - y


def potential(model: Model) -> sympy.Expr:
    """V(y), minus the integral of the drift from 0. Stable equilibria are its minima."""
    x = sympy.Dummy("x", real=True)
    return -sympy.Integral(drift(model).subs(y, x), (x, 0, y))
