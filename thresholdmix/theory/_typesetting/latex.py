"""A formula as LaTeX that compiles with amsmath alone."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter, translate

from .order import as_product, is_operator, is_total, primed, terms_in_order, variable_first
from .text import TextPrinter

_SPECIALS = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_SPECIALS |= {sign: f"\\{sign}" for sign in "#$%&_{}"} | {sign: f"${sign}$" for sign in "<>|"}
_SPECIALS |= {"×": r"$\times$", "±": r"$\pm$"}


_TALL = (r"\frac", r"\sqrt", r"\sum", r"\int", r"\binom", r"\begin")
#: An equation with more characters than this, as text, takes two rows.
_ONE_ROW = 90


def escaped(sentence: str) -> str:
    """Text that stays text."""
    return "".join(
        f"${command}$" if (command := _greek_command(letter)) else _SPECIALS.get(letter, letter)
        for letter in sentence
    )


def with_greek_commands(latex: str) -> str:
    return "".join(
        f"{{{command}}}" if (command := _greek_command(letter)) else letter for letter in latex
    )


def _greek_command(letter: str) -> str | None:
    """pdfLaTeX takes no Greek letters as they are. The micro sign counts as one."""
    words = unicodedata.name(unicodedata.normalize("NFKC", letter)[0], "").split()
    if words[:1] != ["GREEK"] or len(words) != 4:
        return None
    name = words[-1].replace("LAMDA", "LAMBDA")
    return str(translate(name.capitalize() if words[1] == "CAPITAL" else name.lower()))


class ShortLatexPrinter(LatexPrinter):
    """Its source is short too: brackets grow only round what is tall."""

    def _as_ordered_terms(self, total: Any, order: Any = None) -> list[Any]:
        return terms_in_order(total)

    def _bracketed(self, latex: str, square: bool = False) -> str:
        opening, closing = ("[", "]") if square else ("(", ")")
        if any(tall in latex for tall in _TALL):
            return rf"\left{opening}{latex}\right{closing}"
        return f"{opening}{latex}{closing}"

    _add_parens = _bracketed

    def _print_Relational(self, relation: Any) -> str:
        is_sum = isinstance(relation, sympy.Eq) and relation.rhs.is_Add
        if not is_sum or len(TextPrinter().doprint(relation)) <= _ONE_ROW:
            return str(super()._print_Relational(relation))
        terms = terms_in_order(relation.rhs)
        half = (len(terms) + 1) // 2
        first, second = (self._print(sympy.Add(*row)) for row in (terms[:half], terms[half:]))
        sign = "" if second.startswith("-") else "+ "
        rows = rf"{self._print(relation.lhs)} &= {first} \\ &\quad {{}}{sign}{second}"
        return rf"\begin{{aligned}} {rows} \end{{aligned}}"

    def _print_Mul(self, expression: Any) -> str:
        product = as_product(expression)
        if not product.below:
            parts = [self._joined(product.above)]
        else:
            # Over numbers and symbols alone, functions stand beside the fraction.
            beside = [factor for factor in product.above if _is_wide(factor)]
            top = [factor for factor in product.above if not _is_wide(factor)]
            if len(product.above) == 1 or any(map(_is_wide, product.below)):
                top, beside = product.above, []
            parts = [rf"\frac{{{self._whole(top)}}}{{{self._whole(product.below)}}}"]
            parts.append(self._joined(beside))
        *early, last = list(map(self._print, product.operators)) or [""]
        latex = " ".join(filter(None, [*parts, *map(self._bracketed, early), last]))
        return f"- {latex}" if product.negative else latex

    def _joined(self, factors: list[Any]) -> str:
        return " ".join(
            self._bracketed(self._print(factor)) if factor.is_Add else self._print(factor)
            for factor in factors
        )

    def _whole(self, factors: list[Any]) -> str:
        return self._print(factors[0]) if len(factors) == 1 else self._joined(factors) or "1"

    def _print_Pow(self, power: Any) -> str:
        if power.exp.is_Rational and not power.exp.is_Integer and power.exp > 1:
            return f"{self._bracketed(self._print(power.base))}^{{{power.exp}}}"
        if power.base.is_Add and not power.exp.is_Rational:
            return f"{self._bracketed(self._print(power.base))}^{{{self._print(power.exp)}}}"
        return str(super()._print_Pow(power))

    def _print_exp(self, value: Any, exp: str | None = None) -> str:
        return self._raised(f"e^{{{self._inline(value.args[0])}}}", exp)

    def _print_binomial(self, value: Any, exp: str | None = None) -> str:
        n, k = map(self._print, value.args)
        return rf"\binom{{{n}}}{{{k}}}" + (f"^{{{exp}}}" if exp else "")

    def _print_Float(self, number: Any) -> str:
        return str(super()._print_Float(sympy.Float(number, 10)))

    def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
        if re.fullmatch("(Δ|Delta)_[A-Z]", symbol.name):
            return rf"\Delta {symbol.name[-1]}"
        return str(super()._print_Symbol(symbol, style))

    _print_Dummy = _print_Symbol

    def _print_AppliedUndef(self, value: Any, exp: str | None = None) -> str:
        return self._raised(self._applied(value.func, 0, value.args), exp)

    def _print_Function(self, value: Any, exp: str | None = None) -> str:
        if isinstance(value, AppliedUndef):
            return self._print_AppliedUndef(value, exp)
        return str(super()._print_Function(value, exp))

    def _applied(self, function: Any, primes: int, arguments: Any) -> str:
        name = self._deal_with_super_sub(function.__name__).replace("{inf}", r"{\infty}")
        if function.__name__ == "probit":
            name = r"\operatorname{probit}"
        return name + "'" * primes + self._bracketed(", ".join(map(self._inline, arguments)))

    def _raised(self, latex: str, exponent: str | None) -> str:
        return latex if exponent is None else f"{{{latex}}}^{{{exponent}}}"

    def _inline(self, expression: Any) -> str:
        """With a slash for a fraction of single symbols, as in F(k/n)."""
        return re.sub(r"\\frac\{(\w)\}\{(\w)\}(?! [\w(\\])", r"\1/\2", self._print(expression))

    def _print_Piecewise(self, cases: Any) -> str:
        rows = [
            self._print(value)
            + (r" & \text{otherwise}" if test is sympy.true else f" & {self._test(test)}")
            for value, test in cases.args
        ]
        return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}"

    def _test(self, test: Any) -> str:
        return str(self._print(variable_first(test) if test.is_Relational else test))

    def _print_And(self, tests: Any) -> str:
        return r" \text{ and } ".join(
            f"({self._print(test)})" if isinstance(test, sympy.Or) else self._test(test)
            for test in tests.args
        )

    def _print_Sum(self, total: Any) -> str:
        signs = [
            rf"\sum_{{{self._print(index)}={self._print(low)}}}^{{{self._print(high)}}}"
            for index, low, high in reversed(total.limits)
        ]
        return " ".join([*signs, self._operand(total.function)])

    def _print_Integral(self, integral: Any) -> str:
        x, low, high = map(self._print, integral.limits[0])
        return rf"\int_{{{low}}}^{{{high}}} {self._operand(integral.function)} \, d{x}"

    def _operand(self, expression: Any) -> str:
        latex = self._print(expression)
        return self._bracketed(latex, square=True) if expression.is_Add else latex

    def _print_Subs(self, value: Any) -> str:
        return self._with_primes(value) or super()._print_Subs(value)

    def _print_Derivative(self, derivative: Any) -> str:
        if latex := self._with_primes(derivative):
            return latex
        d = "d" if is_total(derivative) else r"\partial"
        top = d + _power(derivative.derivative_count)
        below = " ".join(
            f"{d} {self._print(variable)}{_power(order)}"
            for variable, order in derivative.variable_count
        )
        subject = self._print(derivative.expr)
        if is_operator(derivative):
            return rf"\frac{{{top}}}{{{below}}} {self._bracketed(subject, square=True)}"
        return rf"\frac{{{top} {subject}}}{{{below}}}"

    def _with_primes(self, derivative: Any) -> str | None:
        parts = primed(derivative)
        if parts is None:
            return None
        function, order, at = parts
        return self._applied(function, order, [at])

    def _print_betainc_regularized(self, value: Any, exp: str | None = None) -> str:
        a, b, _, x = map(self._inline, value.args)
        return self._raised(f"I_{{{x}}}({a}, {b})", exp)


def _is_wide(factor: Any) -> bool:
    return bool(factor.has(sympy.Function, sympy.Indexed)) and not factor.has(sympy.exp)


def _power(order: Any) -> str:
    return "" if order == 1 else f"^{{{order}}}"
