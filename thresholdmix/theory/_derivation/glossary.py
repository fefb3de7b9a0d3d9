"""What each name in a short formula means, said once, in a "where" line after its first use."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import Any

import sympy

from ..._base import Parameter, symbols_in, to_sympy
from .._symbolic.formulas import y
from .._symbolic.names import Names, equation
from .._typesetting.lines import Line, Phrase


class Glossary:
    """A name is a symbol, a function, or the base of something indexed."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self._meanings: dict[Any, Phrase] = {}
        self._numbers: dict[sympy.Symbol, sympy.Expr] = {}
        self._explained: set[Any] = set()

    def explain(self, name: Any, *meaning: Any) -> None:
        """`meaning` is what follows the word "where"."""
        self._meanings[name] = list(meaning)

    def define(self, left: Any, right: Any, remark: str = "") -> None:
        self.explain(_name_of(left), equation(left, right), remark)

    def function(self, name: str, formula: Any, remark: str = "", variable: Any = y) -> Any:
        """A new function, with its definition."""
        function = sympy.Function(self.names.new(name))
        self.define(function(variable), formula, remark)
        return function

    def number(self, letter: str, value: Parameter) -> Any:
        """A new symbol that stands for a number. What is symbolic already stays."""
        if symbols_in(value):
            return value
        symbol = sympy.Symbol(self.names.new(letter), real=True)
        self._numbers[symbol] = to_sympy(value)
        return symbol

    def stated(self, name: Any) -> Line:
        """A name's meaning as a line of its own, which no "where" line then repeats."""
        self._explained.add(name)
        first, *_ = meaning = self._meanings[name]
        return first if isinstance(first, sympy.Eq) else [*meaning, "."]

    def where(self, lines: list[Line]) -> list[Line]:
        """The lines for the names that are new in `lines`, and for the new names in those."""
        found: list[Line] = []
        used = set()
        waiting = deque(_names_in(lines))
        while waiting:
            name = waiting.popleft()
            if name in self._explained:
                continue
            if name in self._numbers:
                used.add(name)
            elif name in self._meanings:
                found.append(["where ", *self._meanings[name]])
                waiting.extend(_names_in(self._meanings[name]))
            else:
                continue
            self._explained.add(name)
        found.sort(key=lambda line: not isinstance(line[1], sympy.Eq))  # formulas before words
        numbers: Phrase = []
        for name in filter(used.__contains__, self._numbers):
            numbers += [", " if numbers else "where ", equation(name, self._numbers[name])]
        return [*found, numbers] if numbers else found


def _name_of(use: Any) -> Any:
    if isinstance(use, sympy.Indexed):
        return use.base
    return use.func if isinstance(use, sympy.Function) else use


def _names_in(part: Any) -> Iterator[Any]:
    """Functions come before the symbols that are their arguments."""
    uses = list(_uses_in(part))
    return map(_name_of, sorted(uses, key=lambda use: isinstance(use, sympy.Symbol)))


def _uses_in(part: Any) -> Iterator[Any]:
    if isinstance(part, sympy.Symbol | sympy.Function | sympy.Indexed):
        yield part
    if isinstance(part, sympy.Indexed):
        inner = part.indices
    else:
        inner = part if isinstance(part, list) else getattr(part, "args", ())
    for item in inner:
        yield from _uses_in(item)
