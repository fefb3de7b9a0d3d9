"""A formula as one line of text."""

from __future__ import annotations

import re
from typing import Any

import sympy
from sympy.printing.precedence import PRECEDENCE, precedence
from sympy.printing.str import StrPrinter

from .order import as_product, is_operator, is_total, primed, terms_in_order, variable_first

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


class TextPrinter(StrPrinter):
    """SymPy's own syntax, but for derivatives and cases."""

    def _as_ordered_terms(self, total: Any, order: Any = None) -> list[Any]:
        return terms_in_order(total)

    def _print_Relational(self, relation: Any) -> str:
        sign = "=" if isinstance(relation, sympy.Eq) else relation.rel_op
        return f"{self._print(relation.lhs)} {sign} {self._print(relation.rhs)}"

    def _print_Mul(self, expression: Any) -> str:
        product = as_product(expression)
        # After ∂/∂y, a second slash would be hard to read.
        after, sums = sympy.sift(product.operators, lambda part: part.is_Derivative, binary=True)
        text = self._joined(product.above + sums) or "1"
        if len(product.below) == 1:
            text += f"/{self._joined(product.below)}"
        elif product.below:
            text += f"/({self._joined(product.below)})"
        if after:
            text = f"{text} * {self._joined(after)}".removeprefix("1 * ")
        return f"-{text}" if product.negative else text

    def _joined(self, factors: list[Any]) -> str:
        return "*".join(
            f"({self._print(factor)})"
            if precedence(factor) < PRECEDENCE["Mul"]
            else self._print(factor)
            for factor in factors
        )

    def _print_Symbol(self, symbol: Any) -> str:
        return re.sub("^(Δ|Delta)_(?=[A-Z]$)", "Δ", symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Float(self, number: Any) -> str:
        return f"{float(number):.10g}"

    def _print_Piecewise(self, cases: Any) -> str:
        parts = [
            f"{self._print(value)} "
            + ("otherwise" if test is sympy.true else f"if {self._test(test)}")
            for value, test in cases.args
        ]
        return "{" + "; ".join(parts) + "}"

    def _test(self, test: Any) -> str:
        return str(self._print(variable_first(test) if test.is_Relational else test))

    def _print_And(self, tests: Any) -> str:
        return " and ".join(
            f"({self._print(test)})" if isinstance(test, sympy.Or) else self._test(test)
            for test in tests.args
        )

    def _print_Or(self, tests: Any) -> str:
        return " or ".join(map(self._test, tests.args))

    def _print_Function(self, value: Any) -> str:
        return f"{_named(value.func)}({self.stringify(value.args, ', ')})"

    def _print_Subs(self, value: Any) -> str:
        return self._with_primes(value) or super()._print_Subs(value)

    def _print_Derivative(self, derivative: Any) -> str:
        if text := self._with_primes(derivative):
            return text
        d = "d" if is_total(derivative) else "∂"
        top = d + _power(derivative.derivative_count)
        below = "".join(
            f"{d}{self._print(variable)}{_power(order)}"
            for variable, order in derivative.variable_count
        )
        subject = self._print(derivative.expr)
        return f"{top}[{subject}]/{below}" if is_operator(derivative) else f"{top}{subject}/{below}"

    def _with_primes(self, derivative: Any) -> str | None:
        parts = primed(derivative)
        if parts is None:
            return None
        function, order, at = parts
        primes = "'" * order
        return f"{_named(function)}{primes}({self._print(at)})"

    def _print_betainc_regularized(self, value: Any) -> str:
        a, b, _, x = map(self._print, value.args)
        return f"I({x}; {a}, {b})"

    def _print_gammainc_regularized(self, value: Any) -> str:
        return f"P({self.stringify(value.args, ', ')})"


def _power(order: Any) -> str:
    return "" if order == 1 else str(order).translate(_SUPERSCRIPTS)


def _named(function: Any) -> str:
    return re.sub("_inf$", "_∞", function.__name__)
