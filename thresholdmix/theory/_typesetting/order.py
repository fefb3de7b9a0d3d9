"""The order of terms and factors: F(y) - y and y (1 - y), where SymPy has -y + F(y), -y (y - 1)."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import sympy
from sympy.core.function import AppliedUndef


class Product(NamedTuple):
    """`operators`, such as sums, reach to their right, and so stand last and outside a fraction."""

    negative: bool
    above: list[Any]
    below: list[Any]
    operators: list[Any]


def terms_in_order(total: sympy.Expr) -> list[Any]:
    """A polynomial's by their powers, others by their length. None begins with a minus sign."""
    terms = total.as_ordered_terms()
    if not total.is_polynomial() or total.has(sympy.Function, sympy.Indexed):
        terms.sort(key=sympy.count_ops)
    signs = [term.could_extract_minus_sign() for term in terms]
    if all(signs) or any(map(is_operator, sympy.Mul.make_args(terms[0]))):
        return terms
    first = signs.index(False)
    if all((-term).is_Symbol for term in terms[:first]):
        return [terms[first], *terms[:first], *terms[first + 1 :]]
    return [*terms[first:], *terms[:first]]


def as_product(expression: sympy.Expr) -> Product:
    number, rest = expression.as_coeff_Mul()
    above = []
    below = []
    for factor in _factors(rest):
        base, power = factor.as_base_exp()
        if factor.is_Pow and power.is_Rational and power < 0:
            below.append(base**-power)
        else:
            above.append(factor)
    top, bottom = sympy.fraction(abs(number))
    if sympy.sqrt(2) in above and bottom % 2 == 0:
        above.remove(sympy.sqrt(2))
        bottom /= 2
        below.append(sympy.sqrt(2))
    if {sympy.sqrt(2), sympy.sqrt(sympy.pi)} <= set(below):
        below = [factor for factor in below if factor not in (sympy.sqrt(2), sympy.sqrt(sympy.pi))]
        below.append(sympy.sqrt(2 * sympy.pi, evaluate=False))
    operators, above = sympy.sift(above, is_operator, binary=True)
    return Product(
        negative=bool(number < 0),
        above=sorted((factor for factor in [top, *above] if factor != 1), key=_place),
        below=sorted((factor for factor in [bottom, *below] if factor != 1), key=_place),
        operators=operators,
    )


def _factors(product: sympy.Expr) -> Iterator[Any]:
    """The chance of a count is a product too."""
    for factor in product.as_ordered_factors():
        if hasattr(factor, "written_out"):
            yield from factor.written_out().as_ordered_factors()
        else:
            yield factor


def is_operator(factor: Any) -> bool:
    if isinstance(factor, sympy.Derivative):
        return not (factor.expr.is_Symbol or isinstance(factor.expr, AppliedUndef))
    return isinstance(factor, sympy.Sum | sympy.Integral)


def _place(factor: Any) -> int:
    """Numbers, then binomial coefficients, symbols, brackets, and functions."""
    base = factor.base if factor.is_Pow else factor
    if base.is_number and not base.has(sympy.Function):
        return 0
    if isinstance(base, sympy.binomial):
        return 1
    if isinstance(base, sympy.Symbol):
        return 2
    return 3 if base.is_Add and not base.has(sympy.Function, sympy.Indexed) else 4


def with_complements(expression: Any) -> Any:
    """In products, 1 - c in place of c - 1, since most symbols here are shares."""
    return expression.replace(lambda part: part.is_Mul, _turned)


def _turned(product: Any) -> Any:
    """Another bracket is turned too, if that spares the product its minus sign."""
    number, rest = product.as_coeff_Mul()
    powers = [factor.as_base_exp() for factor in sympy.Mul.make_args(rest)]
    brackets = [(base, power) for base, power in powers if base.is_Add and power.is_Integer]
    turning = [(base, power) for base, power in brackets if (base + 1).is_Symbol]
    if number * (-1) ** sum(power for _, power in turning) < 0:
        odd = (pair for pair in brackets if pair not in turning and pair[1] % 2)
        turning += [pair for pair in odd if pair[0].as_coeff_Add()[0] < 0][:1]
    number *= (-1) ** sum(power for _, power in turning)
    factors = ((-base if (base, power) in turning else base) ** power for base, power in powers)
    return sympy.Mul(number, *factors)


def variable_first(test: Any) -> Any:
    """y < a, and not a > y."""
    return test.reversed if str(test.rhs) == "y" and not test.lhs.has(test.rhs) else test


def primed(derivative: Any) -> tuple[Any, int, Any] | None:
    """The function, the number of primes and the argument, if it can be written with primes."""
    inner = derivative.expr if isinstance(derivative, sympy.Subs) else derivative
    if not isinstance(inner, sympy.Derivative) or not isinstance(inner.expr, AppliedUndef):
        return None
    (variable, order), *others = inner.variable_count
    if others or inner.expr.args != (variable,) or variable.name == "t":
        return None
    at = derivative.point[0] if isinstance(derivative, sympy.Subs) else variable
    return inner.expr.func, int(order), at


def is_total(derivative: Any) -> bool:
    """Whether it is written with d, as that of something that depends on time alone."""
    subject = derivative.expr
    return bool(subject.is_Symbol or subject.args == derivative.variables)


def as_decimal(number: Any) -> str | None:
    """A fraction as the decimal that it was typed as."""
    if number.is_Rational and not number.is_Integer and Fraction(repr(float(number))) == number:
        return repr(float(number))
    return None
