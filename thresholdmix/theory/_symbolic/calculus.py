"""Integrals and derivatives that are left undone, mended where SymPy misprints or stalls."""

from __future__ import annotations

from typing import Any

import mpmath
import sympy
from mpmath.libmp import prec_to_dps
from scipy.integrate import quad
from sympy.core.function import AppliedUndef

from ..._base import PRECISION

_QUADRATURE = {"epsabs": 1e-13, "epsrel": 1e-13, "limit": 1000, "full_output": True}
# A thin tail is written as 1 + erf, which cancels. This keeps those that a float can hold.
_CANCELLED_DIGITS = 320


class Derivative(sympy.Derivative):
    """In LaTeX it has brackets round a product, so that it is not read as acting on one factor."""

    def _latex(self, printer: Any) -> str:
        stand_in = sympy.Function("X")(*self.expr.free_symbols)
        plain = printer._print(sympy.Derivative(stand_in, *self.variable_count))
        operator = plain.removesuffix(printer._print(stand_in))
        return rf"{operator}\left[{printer._print(self.expr)}\right]"


class Integral(sympy.Integral):
    """Over one variable. After `lambdify` its limits and parameters may be arrays."""

    def __new__(cls, integrand: Any, *limits: Any) -> Any:
        """SymPy's own joins the integrand's pieces in all combinations, which can take for ever."""
        if (
            len(limits) != 1
            or not isinstance(limits[0], tuple | sympy.Tuple)
            or len(limits[0]) != 3
        ):
            return super().__new__(cls, integrand, *limits)
        integral = sympy.Expr.__new__(cls, sympy.sympify(integrand), sympy.Tuple(*limits[0]))
        integral.is_commutative = True
        return integral

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        ((x, low, high),) = self.limits
        function = _between(self.function, x, low, high)
        if not function.has(AppliedUndef, sympy.Max, sympy.Piecewise):
            return Integral(function, (x, low, high))._by_mpmath(prec)
        # A function from SciPy has a float's digits only, and mpmath would refine for ever. So
        # it would at a corner.
        integrand = sympy.lambdify(x, function)
        return sympy.Float(quad(integrand, float(low), float(high), **_QUADRATURE)[0])

    def _by_mpmath(self, prec: int) -> sympy.Expr | None:
        """SymPy's own walks the whole expression at every point, and takes minutes."""
        ((x, low, high),) = self.limits
        digits = prec_to_dps(prec)
        with PRECISION, mpmath.workdps(digits + _CANCELLED_DIGITS):
            constants = (part for part in self.function.atoms(sympy.Function) if part.is_number)
            function = self.function.xreplace(
                {part: part.evalf(mpmath.mp.dps) for part in constants}
            )
            integrand = sympy.lambdify(x, function, "mpmath", cse=not self.has(sympy.Sum))
            ends = [mpmath.mpmathify(end.evalf(mpmath.mp.dps)) for end in (low, high)]

            def precisely(point: Any) -> Any:
                with mpmath.workdps(digits + _CANCELLED_DIGITS):
                    return integrand(point)

            with mpmath.workdps(digits + 5):
                value, error = mpmath.quad(precisely, ends, error=True)
        if not error <= abs(value) * 10 ** (2 - digits) + 10**-digits:
            return sympy.Integral(*self.args).evalf(digits + 1)
        with PRECISION, mpmath.workprec(prec):
            return sympy.sympify(value)

    def _numpycode(self, printer: Any) -> str:
        x, low, high = map(printer._print, self.limits[0])
        names = ", ".join(sorted(map(printer._print, self.free_symbols)))
        integrate = printer._module_format("scipy.integrate.quad")
        vectorize = printer._module_format("numpy.vectorize")
        integrand = f"lambda {x}: {printer._print(self.function)}"
        value = f"{integrate}({integrand}, {low}, {high}, **{_QUADRATURE})[0]"
        return f"{vectorize}(lambda {names}: {value})({names})[()]"


def _between(function: sympy.Expr, x: sympy.Symbol, low: Any, high: Any) -> sympy.Expr:
    """Without the cases that begin or end outside the range."""
    outcomes = {}
    for test in function.atoms(sympy.Rel):
        gap = test.lhs - test.rhs
        is_linear = gap.free_symbols == {x} and gap.diff(x).is_number
        if is_linear and (gap.subs(x, low) * gap.subs(x, high)).is_nonnegative:
            outcomes[test] = test.subs(x, (low + high) / 2)
    return function.xreplace(outcomes)


def integral_up_to(integrand: sympy.Expr, upper: sympy.Symbol, lower: Any) -> Integral:
    """Left undone. `integrand` is written in the symbol that becomes the upper limit."""
    x = sympy.Dummy("x")
    return Integral(integrand.xreplace({upper: x}), (x, lower, upper))
