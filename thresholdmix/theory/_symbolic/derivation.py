"""Formulas that print, show in a notebook, and can be saved."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import sympy

from ..._base import InputError, from_tree, to_tree
from ...ensemble import Record
from ...ensemble._internal import DAMAGE, from_data, to_data
from .calculus import Derivative, Integral
from .sums import BinomialChance, PoissonChance, Sum, betainc_regularized

Line = Any  # a SymPy relation, a tuple of them, or a sentence
_OWN_KINDS = {
    kind.__name__: kind
    for kind in (BinomialChance, PoissonChance, Sum, betainc_regularized, Derivative, Integral)
}


class Derivation(Mapping[str, list[Line]]):
    """Each topic's equations, and a sentence where there is no closed form.

    It maps a topic's name to a list of SymPy equations. It prints as text, and shows as mathematics
    in
    a notebook.

    Attributes
    ----------
    record : Record
        How the result came about, for `replay`.
    notes : tuple of str
        What to know before relying on the formulas.
    """

    record: Record | None = None
    notes: tuple[str, ...] = ()

    def __init__(self, topics: dict[str, list[Line]]) -> None:
        self._topics = topics

    def __getitem__(self, topic: str) -> list[Line]:
        return self._topics[topic]

    def __iter__(self) -> Iterator[str]:
        return iter(self._topics)

    def __len__(self) -> int:
        return len(self._topics)

    def latex(self) -> str:
        """Write all of it as LaTeX.

        Returns
        -------
        str
            Paragraphs and displayed equations, for a document's body.
        """
        return self._render(r"\paragraph{{{}}}", lambda line: rf"\[ {sympy.latex(line)} \]")

    def _repr_markdown_(self) -> str:
        return self._render("**{}**", lambda line: f"$${sympy.latex(line)}$$")

    def __repr__(self) -> str:
        return self._render("# {}", as_text)

    def _to_data(self) -> dict[str, Any]:
        topics = {
            topic: [line if isinstance(line, str) else _stored(line) for line in lines]
            for topic, lines in self.items()
        }
        return {"topics": topics, **to_data({"record": self.record, "notes": self.notes})}

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> Derivation:
        topics = {
            topic: [
                line if isinstance(line, str) else from_tree(line, _OWN_KINDS) for line in lines
            ]
            for topic, lines in data["topics"].items()
        }
        derivation = cls(topics)
        derivation.record = from_data(Record | None, data["record"])
        derivation.notes = from_data(tuple[str, ...], data["notes"])
        return derivation

    def _lines(self, latex: bool) -> dict[str, list[str]]:
        def shown(line: Line) -> str:
            return sympy.latex(line) if latex and not isinstance(line, str) else as_text(line)

        return {topic: list(map(shown, lines)) for topic, lines in self.items()}

    def _render(self, heading: str, formula: Callable[[Any], str]) -> str:
        parts = []
        for topic, lines in self.items():
            parts.append(heading.format(topic))
            parts += [line if isinstance(line, str) else formula(line) for line in lines]
        return "\n\n".join([*parts, *self.notes])


def _stored(formula: Any) -> Any:
    """A file that could not be opened again is worse than none."""
    try:
        tree = to_tree(formula)
        from_tree(tree, _OWN_KINDS)
    except DAMAGE:
        raise InputError(
            f"the formula {as_text(formula):.60} has a part that cannot be stored; keep its latex()"
        ) from None
    return tree


def as_text(line: Line) -> str:
    if isinstance(line, sympy.Tuple):
        return ",  ".join(map(as_text, line))
    if isinstance(line, str):
        return line
    sign = "=" if isinstance(line, sympy.Eq) else line.rel_op
    return f"{line.lhs} {sign} {line.rhs}"
