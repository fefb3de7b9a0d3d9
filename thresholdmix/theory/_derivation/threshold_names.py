"""The thresholds' distribution in short: F, with Φ for a normal one and letters for its numbers."""

from __future__ import annotations

import dataclasses
import textwrap
from typing import Any

import sympy

from ...model import Empirical, Mixture, Model, Thresholds
from ...model._internal import BuiltIn, betainc_regularized, distribution_of, gammainc_regularized
from .._symbolic.formulas import y
from .._symbolic.isolating import shortest
from .glossary import Glossary

#: For the parameters of our own families.
_LETTERS = {
    "mean": "m",
    "sd": "sigma",
    "scale": "s",
    "log_mean": "m",
    "log_sd": "sigma",
    "a": "alpha",
    "b": "beta",
    "rate": "rho",
    "shape": "kappa",
    "low": "T_low",
    "mode": "T_mode",
    "high": "T_high",
    "value": "T",
    "mean1": "m_1",
    "mean2": "m_2",
    "weight1": "w_1",
}
#: A mixture of more groups, or a sample with more values, is described in words.
_MOST_GROUPS = 8


def is_family(thresholds: Thresholds) -> bool:
    """Whether it is one of ours that takes a symbol for each of its parameters."""
    if not (isinstance(thresholds, BuiltIn) and dataclasses.is_dataclass(thresholds)):
        return False
    return all(field.name in _LETTERS for field in dataclasses.fields(thresholds))


class ThresholdNames:
    """`cdf` is the function F, and `mass` gives the share whose threshold is exactly its argument.

    `letters` has the symbol that stands for each parameter of a family.
    """

    def __init__(self, model: Model, glossary: Glossary) -> None:
        self.glossary = glossary
        self._shares_only = not model.absolute
        self.letters: dict[str, Any] = {}
        self._name_usual_functions()
        thresholds = distribution_of(model)
        unspecified = thresholds._unspecified
        if unspecified and thresholds._cdf_expression(y) == unspecified[0](y):
            self.cdf = unspecified[0]
            mass = sympy.S.Zero
        else:
            self.cdf = sympy.Function(glossary.names.new("F_T" if unspecified else "F"))
            mass = self._define(self.cdf, thresholds, ending="")
        for function in unspecified:
            glossary.explain(
                function, sympy.Symbol(str(function)), " is any continuous distribution function"
            )
        self.mass = sympy.Function(glossary.names.new("M"))
        if mass is None:
            glossary.explain(self.mass, self.mass(y), " is the jump of ", self.cdf(y), " at ", y)
        else:
            glossary.define(self.mass(y), mass, ", the share whose threshold is exactly that")

    def _name_usual_functions(self) -> None:
        glossary = self.glossary
        x = glossary.names.symbol("x")
        self._normal = glossary.function(
            "Phi", (1 + sympy.erf(x / sympy.sqrt(2))) / 2, ", the standard normal", x
        )
        self._probit = sympy.Function(glossary.names.new("probit"))
        glossary.explain(self._probit, self._probit(x), " is the inverse of ", self._normal(x))
        a, b = sympy.symbols("a b", cls=sympy.Dummy)
        beta = betainc_regularized(a, b, 0, x)
        glossary.explain(betainc_regularized, beta, " is the regularized incomplete beta function")
        gamma = gammainc_regularized(a, x)
        glossary.explain(type(gamma), gamma, " is the regularized lower incomplete gamma function")

    def in_usual_functions(self, expression: Any) -> Any:
        """With Φ and its inverse in place of erf and its inverse."""

        def from_erf(argument: Any) -> Any:
            sign = -1 if argument.diff(y).could_extract_minus_sign() else 1
            z = sympy.together(sympy.expand(sign * sympy.sqrt(2) * argument))
            z = sympy.logcombine(z) if not z.has(y) else z
            return sign * (2 * self._normal(z) - 1)

        def from_inverse(argument: Any) -> Any:
            sign = -1 if argument.diff(y).could_extract_minus_sign() else 1
            return sign * self._probit(shortest((1 + sign * argument) / 2)) / sympy.sqrt(2)

        return expression.replace(sympy.erf, from_erf).replace(sympy.erfinv, from_inverse)

    def _define(self, function: Any, thresholds: Thresholds, ending: str) -> Any:
        """Returns the share at y exactly, or None if that has no short formula."""
        if isinstance(thresholds, Mixture) and len(thresholds.components) <= _MOST_GROUPS:
            return self._define_mixture(function, thresholds, ending)
        if is_family(thresholds):
            thresholds = self._in_letters(thresholds, ending)
        formula = (
            None if isinstance(thresholds, Empirical | Mixture) else thresholds._cdf_expression(y)
        )
        if formula is None or any(hasattr(use, "_imp_") for use in formula.atoms(sympy.Function)):
            described = textwrap.shorten(str(thresholds), 200, placeholder=" ...")
            self.glossary.explain(
                function, function(y), f" is the distribution function of {described}"
            )
            return None
        self.glossary.define(function(y), self.in_usual_functions(self._for_what_is_seen(formula)))
        return thresholds._mass_expression(y)

    def _for_what_is_seen(self, formula: Any) -> Any:
        outcomes = {y < 0: sympy.false, y >= 0: sympy.true}
        if self._shares_only:
            outcomes[y <= 1] = sympy.true
        return formula.xreplace(outcomes)

    def _in_letters(self, family: Thresholds, ending: str) -> Thresholds:
        """A triangle with an upright side has a formula of its own, and keeps its numbers."""
        values = family.parameters
        if "mode" in values and len(set(values.values())) < 3:
            return family
        letters = {
            name: self.glossary.number(_with_ending(_LETTERS[name], ending), value)
            for name, value in values.items()
        }
        if not ending:
            self.letters = letters
        return family._replace(**letters)

    def _define_mixture(self, function: Any, mixture: Mixture, ending: str) -> Any:
        total = sympy.S.Zero
        masses = []
        for number, (weight, group) in enumerate(mixture._groups, start=1):
            own_ending = f"{ending}{number}"
            part = sympy.Function(self.glossary.names.new(f"F_{own_ending}"))
            share = self.glossary.number(f"w_{own_ending}", weight)
            mass = self._define(part, group, own_ending)
            masses.append(None if mass is None else share * mass)
            total += share * part(y)
        self.glossary.define(function(y), total)
        return None if None in masses else sympy.Add(*masses)


def _with_ending(letter: str, ending: str) -> str:
    return letter + ending if "_" in letter or not ending else f"{letter}_{ending}"
