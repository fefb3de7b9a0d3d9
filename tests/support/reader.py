"""Puts numbers into a short derivation as a reader would: by following its "where" lines."""

import math
from functools import cache

import mpmath
import sympy
from sympy.core.function import AppliedUndef

from thresholdmix.theory import y

#: A sum over all degrees ends at 30.
_CONSTANTS = {sympy.oo: 30, sympy.true: True, sympy.pi: mpmath.pi}


class Reader:
    """`given` has numbers for symbols, and Python functions for what is only described."""

    def __init__(self, derivation, **given):
        self.lines = derivation._short
        self.given = given
        self.definitions = {}
        for lines in self.lines.values():
            for line in lines:
                for part in line if isinstance(line, list) else [line]:
                    if isinstance(part, sympy.Eq):
                        self._note(part, in_a_phrase=isinstance(line, list) and line[0] == "where ")
        self.call = cache(self._call)

    def _note(self, equation, in_a_phrase):
        left, right = equation.args
        if left.is_Symbol and in_a_phrase:
            self.given.setdefault(left.name, mpmath.mpf(right.p) / right.q)
        elif isinstance(left, sympy.Indexed):
            own = left.indices[0].is_Integer
            self.definitions[str(left) if own else str(left.base)] = (
                () if own else left.indices,
                right,
            )
        elif isinstance(left, AppliedUndef) and len(left.args) == 1 and right != y:
            self.definitions.setdefault(left.func.__name__, (left.args, right))

    def equations(self, topic):
        """Those that stand on lines of their own."""
        lines = (line for line in self.lines[topic] if isinstance(line, sympy.Basic))
        return [
            part for line in lines for part in (line if isinstance(line, sympy.Tuple) else [line])
        ]

    def value(self, formula, **values):
        numbers = {name: mpmath.mpf(value) for name, value in values.items()}
        return float(self._read(formula, self.given | numbers))

    def _call(self, name, arguments, outer, precision):
        variables, body = self.definitions[name]
        return self._read(
            body, dict(outer) | dict(zip(map(str, variables), arguments, strict=True))
        )

    def _named(self, name, arguments, values, indexed):
        if callable(values.get(name)):
            return values[name](*arguments)
        if name == "probit":
            return mpmath.sqrt(2) * mpmath.erfinv(2 * arguments[0] - 1)
        if indexed and name not in self.definitions:  # a table, which leaves out its zeros
            entry = self.definitions.get(f"{name}[{int(arguments[0])}]")
            return self._read(entry[1], values) if entry else 0
        kept = {*self.given, *(["y"] if indexed else [])}
        outer = tuple(pair for pair in values.items() if pair[0] in kept)
        return self.call(name, tuple(arguments), outer, mpmath.mp.prec)

    def _read(self, formula, values):
        def read(part, **more):
            return self._read(part, values | more if more else values)

        if formula.is_Integer:
            return formula.p
        if isinstance(formula, sympy.Indexed):
            return self._named(str(formula.base), list(map(read, formula.indices)), values, True)
        if formula.is_Symbol:
            return values[formula.name]
        if formula.is_Rational:
            return mpmath.mpf(formula.p) / formula.q
        if formula.is_Atom:
            return _CONSTANTS[formula]
        if isinstance(formula, sympy.Sum):
            *inner, (index, low, high) = formula.limits
            term = formula.func(formula.function, *inner) if inner else formula.function
            counts = range(int(read(low)), int(read(high)) + 1)
            return mpmath.fsum(read(term, **{index.name: count}) for count in counts)
        if isinstance(formula, sympy.Integral):
            ((x, low, high),) = formula.limits
            ends = [read(low), read(high)]
            return mpmath.quad(
                lambda at: read(formula.function, **{x.name: at}), ends, method="gauss-legendre"
            )
        if isinstance(formula, sympy.Derivative):
            names = [variable.name for variable, _ in formula.variable_count]
            orders = [int(order) for _, order in formula.variable_count]
            return mpmath.diff(
                lambda *at: read(formula.expr, **dict(zip(names, at, strict=True))),
                [values[name] for name in names],
                orders,
            )
        if isinstance(formula, sympy.Piecewise):
            return next(read(value) for value, test in formula.args if read(test))
        parts = list(map(read, formula.args))
        if isinstance(formula, AppliedUndef):
            return self._named(formula.func.__name__, parts, values, False)
        name = type(formula).__name__
        return _OPERATIONS[name](*parts) if name in _OPERATIONS else getattr(mpmath, name)(*parts)


@cache
def _binomial_chance(k, n, chance, precision):
    return math.comb(int(n), int(k)) * chance**k * (1 - chance) ** (n - k) if 0 <= k <= n else 0


def _equal(left, right):
    return abs(left - right) < 1e-14


_OPERATIONS = {
    "Add": lambda *terms: sum(terms),
    "Mul": lambda *factors: math.prod(factors),
    "Pow": mpmath.power,
    "binomial": lambda n, k: math.comb(int(n), int(k)),
    "Max": max,
    "Min": min,
    "Equality": _equal,
    "KroneckerDelta": _equal,
    "LessThan": lambda left, right: left < right or _equal(left, right),
    "GreaterThan": lambda left, right: left > right or _equal(left, right),
    "StrictLessThan": lambda left, right: left < right,
    "StrictGreaterThan": lambda left, right: left > right,
    "BinomialChance": lambda *parts: _binomial_chance(*parts, mpmath.mp.prec),
    "PoissonChance": lambda n, z: mpmath.exp(-z) * z**n / mpmath.factorial(n),
    "betainc_regularized": lambda *parts: mpmath.betainc(*parts, regularized=True),
    "gammainc_regularized": lambda a, x: mpmath.gammainc(a, 0, x, regularized=True),
}
