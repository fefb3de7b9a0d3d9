"""Names for new symbols, which never clash with those that a user chose."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import sympy

from ..._base import InputError, symbols_in
from ...model import Model

#: Those that every formula may use.
FIXED_SYMBOLS = ("y", "t", "N")
FIXED_FUNCTIONS = ("p", "v")

_GREEK = {"alpha", "beta", "gamma", "delta", "epsilon", "eta", "theta", "kappa", "lambda", "mu"}
_GREEK |= {"rho", "sigma", "tau", "Delta", "Phi"}


def _letter(name: str) -> str:
    """With a Greek letter in place of its name."""
    head, underscore, tail = name.partition("_")
    if head in _GREEK:
        case = "SMALL" if head.islower() else "CAPITAL"
        head = unicodedata.lookup(f"GREEK {case} LETTER {head.upper().replace('MBD', 'MD')}")
    return head + underscore + tail


def require_not_fixed(names: set[str]) -> None:
    if clash := names & set(FIXED_SYMBOLS):
        raise InputError(f"the formulas use the symbol {clash.pop()}; rename that parameter")


def symbols_of(model: Model) -> list[sympy.Symbol]:
    """The model's own, in the order of its parameters."""
    values = model.parameters.values()
    found = (symbol for value in values for symbol in sorted(symbols_in(value), key=str))
    return list(dict.fromkeys(found))


class Names:
    """A name that is taken gets a number. With `letters`, Greek names become Greek letters."""

    def __init__(self, taken: Iterable[Any], letters: bool = False) -> None:
        self.letters = letters
        self.users = {_look(str(name)) for name in [*taken, *FIXED_SYMBOLS]}
        self.given: set[str] = set()

    @classmethod
    def beside(cls, model: Model, letters: bool = False) -> Names:
        return cls([*symbols_of(model), *model.thresholds._unspecified], letters)

    def new(self, name: str) -> str:
        """One that has no other meaning yet."""
        name = self._first_free(name, self.users | self.given)
        self.given.add(_look(name))
        return name

    def symbol(self, name: str, **assumptions: bool) -> sympy.Symbol:
        """One whose meaning is local, so that it only has to differ from the user's."""
        return sympy.Symbol(self._first_free(name, self.users), **assumptions)

    def index(self, name: str) -> sympy.Symbol:
        return self.symbol(name, integer=True, nonnegative=True)

    def _first_free(self, name: str, taken: set[str]) -> str:
        numbered = (f"{name}_{number}" for number in itertools.count(1))
        free = next(word for word in itertools.chain([name], numbered) if _look(word) not in taken)
        return _letter(free) if self.letters else free


def _look(name: str) -> str:
    """Names that are typeset alike, such as m1 and m_1, count as one."""
    return _letter(re.sub(r"(?<=[^\W\d_])(\d+)$", r"_\1", name))


def equation(left: Any, right: Any) -> sympy.Eq:
    """One that stays an equation, even if SymPy can tell that it holds or fails."""
    return sympy.Eq(left, right, evaluate=False)
