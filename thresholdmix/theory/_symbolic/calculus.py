"""Integrals and derivatives that are left undone, mended where SymPy misprints or stalls."""

from __future__ import annotations

from typing import Any

import sympy
from scipy.integrate import quad
from sympy.core.function import AppliedUndef

_QUADRATURE = {"epsabs": 1e-13, "epsrel": 1e-13, "limit": 1000, "full_output": True}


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
        if not self.function.has(AppliedUndef, sympy.Max, sympy.Piecewise):
            return sympy.Integral(*self.args)._evalf(prec)
        # A function from SciPy has a float's digits only, and mpmath would refine for ever. So
        # it would at a corner.
        ((x, low, high),) = self.limits
        integrand = sympy.lambdify(x, self.function)
        return sympy.Float(quad(integrand, float(low), float(high), **_QUADRATURE)[0])

    def _numpycode(self, printer: Any) -> str:
        x, low, high = map(printer._print, self.limits[0])
        names = ", ".join(sorted(map(printer._print, self.free_symbols)))
        integrate = printer._module_format("scipy.integrate.quad")
        vectorize = printer._module_format("numpy.vectorize")
        integrand = f"lambda {x}: {printer._print(self.function)}"
        value = f"{integrate}({integrand}, {low}, {high}, **{_QUADRATURE})[0]"
        return f"{vectorize}(lambda {names}: {value})({names})[()]"


def integral_up_to(integrand: sympy.Expr, upper: sympy.Symbol, lower: Any) -> Integral:
    """Left undone. `integrand` is written in the symbol that becomes the upper limit."""
    x = sympy.Dummy("x")
    return Integral(integrand.xreplace({upper: x}), (x, lower, upper))
