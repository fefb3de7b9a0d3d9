"""What the dynamics reduce to near a fold and near a cusp, and the laws that follow."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import sympy

from .._typesetting.lines import SHORT, Line
from .escape import well_and_barrier
from .expansions import t
from .formulas import y
from .names import Names, equation


@dataclass(frozen=True, repr=False)
class _NormalForm(ABC):
    y: sympy.Expr
    flips: sympy.Expr
    offset: sympy.Symbol

    @property
    @abstractmethod
    def barrier(self) -> sympy.Expr: ...

    @property
    def escape_exponent(self) -> sympy.Expr:
        """So near a bifurcation, log(W_- / W_+) is minus the drift over the rate of steps."""
        return self.barrier / self.flips

    @abstractmethod
    def _lines(self, names: Names) -> list[Line]:
        """The laws in letters, and then what each letter stands for."""

    def _shown(self) -> list[Line]:
        taken = {symbol for value in vars(self).values() for symbol in value.free_symbols}
        return self._lines(Names(taken - {y, self.offset}))

    def __repr__(self) -> str:
        return SHORT.text.lines(self._shown())

    def _repr_markdown_(self) -> str:
        return SHORT.markdown.lines(self._shown())

    def _motion(self, drift: sympy.Expr) -> sympy.Eq:
        return equation(sympy.Derivative(self.offset, t), drift)

    def _in_letters(self, names: Names, **letters: str) -> tuple[Self, list[Line]]:
        """The same form with a symbol for each coefficient, and the equations that give them."""
        symbols = {name: names.symbol(letter) for name, letter in letters.items()}
        values = [equation(symbol, getattr(self, name)) for name, symbol in symbols.items()]
        return replace(self, **symbols), values


@dataclass(frozen=True, repr=False)
class FoldForm(_NormalForm):
    """Near a fold, dx/dt = a δ + b x². All laws hold to leading order in δ.

    Its property `escape_exponent` is S, for which the master equation's time to cross the `barrier`
    grows as exp(N S).

    Attributes
    ----------
    y : sympy.Expr
        The adoption at the fold.
    flips : sympy.Expr
        The rate w of steps in each direction there, per individual.
    offset : sympy.Symbol
        x, the distance of adoption from the fold's.
    distance : sympy.Symbol
        δ, the parameter less its value at the fold.
    push : sympy.Expr
        a, the drift's derivative in the parameter.
    bend : sympy.Expr
        b, half its second derivative in y.
    """

    distance: sympy.Symbol
    push: sympy.Expr
    bend: sympy.Expr

    @property
    def equation(self) -> sympy.Eq:
        """The normal form."""
        return self._motion(self.push * self.distance + self.bend * self.offset**2)

    @property
    def _depth(self) -> sympy.Expr:
        """It is positive on the side where the two equilibria exist."""
        return -self.push * self.bend * self.distance

    @property
    def stable(self) -> sympy.Expr:
        """The stable equilibrium, where a b δ < 0. It moves as the square root of δ."""
        return self.y - sympy.sqrt(self._depth) / self.bend

    @property
    def unstable(self) -> sympy.Expr:
        """The unstable equilibrium, which lies as far on the fold's other side."""
        return self.y + sympy.sqrt(self._depth) / self.bend

    @property
    def barrier(self) -> sympy.Expr:
        """The rise of the potential between the two equilibria. It grows as δ to the 3/2."""
        return 4 * self._depth ** sympy.Rational(3, 2) / (3 * self.bend**2)

    @property
    def bottleneck_time(self) -> sympy.Expr:
        """The time to pass the place of the fold, where a b δ > 0 and the equilibria are gone."""
        return sympy.pi / sympy.sqrt(-self._depth)

    def _lines(self, names: Names) -> list[Line]:
        form, values = self._in_letters(names, push="a", bend="b", flips="w")
        stable, unstable = well_and_barrier(names)
        barrier = names.symbol("Delta_V")
        return [
            form.equation,
            *values,
            ["Where ", -form._depth < 0, ", the stable and the unstable equilibrium are"],
            sympy.Tuple(equation(stable, form.stable), equation(unstable, form.unstable)),
            "The barrier between them, and the exponent of the time to escape over it, are",
            sympy.Tuple(
                equation(barrier, form.barrier),
                equation(names.symbol("S"), barrier / form.flips),
            ),
            "On the other side they are gone, and passing the bottleneck takes the time",
            equation(names.symbol("tau"), form.bottleneck_time),
        ]


@dataclass(frozen=True, repr=False)
class CuspForm(_NormalForm):
    """Near a cusp, dx/dt = h + r x - u x³. All laws hold to leading order.

    Its property `escape_exponent` is S, for which the master equation's time to cross the `barrier`
    grows as exp(N S).

    Attributes
    ----------
    y : sympy.Expr
        The adoption at the cusp.
    flips : sympy.Expr
        The rate w of steps in each direction there, per individual.
    offset : sympy.Symbol
        x, the distance of adoption from the cusp's.
    distances : sympy.Tuple
        The symbols for the two parameters, each less its value at the cusp.
    tilt : sympy.Expr
        h, the change of the drift, which is linear in the `distances`.
    growth : sympy.Expr
        r, the change of its slope, likewise.
    saturation : sympy.Expr
        u, minus a sixth of its third derivative in y. It is positive where two wells part.
    """

    distances: sympy.Tuple
    tilt: sympy.Expr
    growth: sympy.Expr
    saturation: sympy.Expr

    @property
    def equation(self) -> sympy.Eq:
        """The normal form."""
        x = self.offset
        return self._motion(self.tilt + self.growth * x - self.saturation * x**3)

    @property
    def folds(self) -> sympy.Eq:
        """The two fold curves, which part as the 3/2 power of r."""
        return equation(27 * self.saturation * self.tilt**2, 4 * self.growth**3)

    @property
    def equilibria(self) -> tuple[sympy.Expr, sympy.Expr]:
        """The lower and the upper one, where h = 0. They part as the square root of r."""
        gap = sympy.sqrt(self.growth / self.saturation)
        return self.y - gap, self.y + gap

    @property
    def barrier(self) -> sympy.Expr:
        """The rise of the potential from either well, where h = 0. It grows as r²."""
        return self.growth**2 / (4 * self.saturation)

    def _lines(self, names: Names) -> list[Line]:
        form, values = self._in_letters(names, tilt="h", growth="r", saturation="u", flips="w")
        outer = names.symbol("y_-"), names.symbol("y_+")
        barrier = names.symbol("Delta_V")
        return [
            form.equation,
            *values,
            "The folds lie at",
            form.folds,
            ["Where ", equation(form.tilt, 0), ", the outer equilibria are"],
            sympy.Tuple(*map(equation, outer, form.equilibria)),
            "The barrier between them, and the exponent of the time to escape over it, are",
            sympy.Tuple(
                equation(barrier, form.barrier),
                equation(names.symbol("S"), barrier / form.flips),
            ),
        ]
