"""Formulas gathered for reading."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import sympy

from ..._base import InputError, NoClosedFormError, choice, from_tree, symbols_in, to_tree
from ...ensemble import Record
from ...ensemble._internal import DAMAGE, from_data, recorded, to_data
from ...model import Model
from ...model._internal import checked
from . import closed_forms as closed
from . import expansions, formulas
from .calculus import Derivative, Integral
from .formulas import y
from .ising import ising_form
from .mixing import mixing_correction
from .potential import potential
from .sums import BinomialChance, PoissonChance, Sum, betainc_regularized

Line = Any  # a SymPy relation, a tuple of them, or a sentence
_OWN_KINDS = {
    kind.__name__: kind
    for kind in (BinomialChance, PoissonChance, Sum, betainc_regularized, Derivative, Integral)
}


def _named(name: str, expression: sympy.Expr) -> sympy.Eq:
    return sympy.Eq(sympy.Function(name)(y), expression, evaluate=False)


def _equilibria(model: Model) -> list[Line]:
    return [sympy.Eq(y, root, evaluate=False) for root in closed.solve_equilibria(model)]


def _solved(model: Model, count: int, solve: Callable[..., list[closed.Solution]]) -> list[Line]:
    """The solutions for the model's first `count` symbols, if it has so many."""
    symbols = [s for value in model.parameters.values() for s in sorted(symbols_in(value), key=str)]
    unknowns = list(dict.fromkeys(symbols))[:count]
    if len(unknowns) < count:
        return []
    try:
        solutions = solve(model, *unknowns)
    except NoClosedFormError as error:
        return [_sentence(error)]
    lines = [
        sympy.Tuple(*(sympy.Eq(*pair, evaluate=False) for pair in s.items())) for s in solutions
    ]
    return ["Solved:", *lines] if lines else ["These have no solution."]


def _sentence(error: Exception) -> str:
    return f"{str(error)[0].upper()}{str(error)[1:]}."


TOPICS: dict[str, Callable[[Model], Iterable[Line]]] = {
    "activation": lambda m: [
        _named("F", formulas.threshold_cdf(m)),
        _named("F_n", formulas.activation(m)),
    ],
    "large-n": lambda m: [_named("F_n", formulas.large_neighborhood_expansion(m))],
    "drift": lambda m: [
        sympy.Eq(sympy.Derivative(y, expansions.t), formulas.drift(m), evaluate=False)
    ],
    "potential": lambda m: [_named("V", potential(m))],
    "stability": lambda m: [_named("lambda", formulas.stability(m))],
    "equilibria": _equilibria,
    "fold": lambda m: [*closed.fold_conditions(m), *_solved(m, 1, closed.solve_folds)],
    "cusp": lambda m: [*closed.cusp_conditions(m), *_solved(m, 2, closed.solve_cusps)],
    "rates": lambda m: map(_named, ("W_+", "W_-"), expansions.rates(m)),
    "master": lambda m: [expansions.master_equation(m)],
    "pde": lambda m: [expansions.master_expansion(m, order=0), *expansions.characteristics(m)],
    "fokker-planck": lambda m: [expansions.master_expansion(m, order=1)],
    "linear-noise": expansions.linear_noise_equations,
    "ising": ising_form,
    "mixing": lambda m: [_named("G", mixing_correction(m))],
}
DEFAULT_TOPICS = ("activation", "drift", "potential", "stability")


class Derivation(Mapping[str, list[Line]]):
    """Each topic's equations, and a sentence where there is no closed form."""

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
        """All of it as LaTeX, for a document's body."""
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
        return "\n\n".join(parts)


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
    return line if isinstance(line, str) else f"{line.lhs} = {line.rhs}"


@recorded("theory")
def derive(model: Model, *topics: str) -> Derivation:
    """Formulas that print as text, and show as mathematics in a notebook.

    Parameters
    ----------
    topics
        Any of ``activation``, ``large-n``, ``drift``, ``potential``, ``stability``,
        ``equilibria``, ``fold``, ``cusp``, ``rates``, ``master``, ``pde``, ``fokker-planck``,
        ``linear-noise`` and ``ising``, or ``all`` for those. By default the mean field's four.
        On a lattice there is also ``mixing``, the coefficient G of 1/μ, which is long.
    """
    names = [choice("topic", topic, [*TOPICS, "all"]) for topic in topics or DEFAULT_TOPICS]
    lines = {}
    if "all" in names:
        names = [name for name in TOPICS if name != "mixing" or name in names]
    for name in names:
        try:
            lines[name] = list(TOPICS[name](checked(model)))
        except NoClosedFormError as error:
            lines[name] = [_sentence(error)]
    return Derivation(lines)
