"""The topics that can be derived."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Literal, TypeAlias

import sympy

from ..._base import NoClosedFormError, choice, documented, symbols_in
from ...ensemble._internal import recorded
from ...model import Model
from ...model._internal import Rule, checked, extensions
from . import expansions, formulas
from .cascades import cascade_condition
from .derivation import Derivation, Line
from .equilibria import solve_equilibria
from .folds import Solution, cusp_conditions, fold_conditions, solve_cusps, solve_folds
from .formulas import y
from .ising import ising_form
from .mixing import mixing_correction
from .potential import potential


def _named(name: str, expression: sympy.Expr) -> sympy.Eq:
    return sympy.Eq(sympy.Function(name)(y), expression, evaluate=False)


def _equilibria(model: Model) -> list[Line]:
    return [sympy.Eq(y, root, evaluate=False) for root in solve_equilibria(model)]


def _solved(model: Model, count: int, solve: Callable[..., list[Solution]]) -> list[Line]:
    """The solutions for the model's first `count` symbols, if it has so many."""
    values = model.parameters.values()
    symbols = [symbol for value in values for symbol in sorted(symbols_in(value), key=str)]
    unknowns = list(dict.fromkeys(symbols))[:count]
    if len(unknowns) < count:
        return []
    try:
        solutions = solve(model, *unknowns)
    except NoClosedFormError as error:
        return [_sentence(error)]
    lines = [
        sympy.Tuple(
            *(sympy.Eq(unknown, value, evaluate=False) for unknown, value in solution.items())
        )
        for solution in solutions
    ]
    return ["Solved:", *lines] if lines else ["These have no solution."]


def _ising(model: Model) -> list[Line]:
    left_out = [words for name, words in extensions(model).items() if name != "absolute"]
    caveat = (
        [f"This is the bare threshold rule, without {' or '.join(left_out)}."] if left_out else []
    )
    return [*ising_form(model), *caveat]


def _cascade(model: Model) -> list[Line]:
    condition = cascade_condition(model.replace(irreversible=True))
    return [
        "If adoption is irreversible, a vanishing seed cascades on a tree-like graph when",
        condition,
    ]


def _sentence(error: Exception) -> str:
    return f"{str(error)[0].upper()}{str(error)[1:]}."


TOPICS: dict[str, Callable[[Model], Iterable[Line]]] = {
    "activation": lambda model: [
        _named("F", formulas.threshold_cdf(model)),
        _named("F_n", formulas.activation(model)),
    ],
    "large-n": lambda model: [_named("F_n", formulas.large_neighborhood_expansion(model))],
    "drift": lambda model: [
        sympy.Eq(sympy.Derivative(y, expansions.t), formulas.drift(model), evaluate=False)
    ],
    "potential": lambda model: [_named("V", potential(model))],
    "stability": lambda model: [_named("lambda", formulas.stability(model))],
    "equilibria": _equilibria,
    "fold": lambda model: [*fold_conditions(model), *_solved(model, 1, solve_folds)],
    "cusp": lambda model: [*cusp_conditions(model), *_solved(model, 2, solve_cusps)],
    "rates": lambda model: map(_named, ("W_+", "W_-"), expansions.rates(model)),
    "master": lambda model: [expansions.master_equation(model)],
    "pde": lambda model: [
        expansions.master_expansion(model, order=0),
        *expansions.characteristics(model),
    ],
    "fokker-planck": lambda model: [expansions.master_expansion(model, order=1)],
    "linear-noise": expansions.linear_noise_equations,
    "ising": _ising,
    "cascade": _cascade,
    "mixing": lambda model: [_named("G", mixing_correction(model))],
}
#: What `derive` can be asked for.
Topic: TypeAlias = Literal[
    "activation",
    "large-n",
    "drift",
    "potential",
    "stability",
    "equilibria",
    "fold",
    "cusp",
    "rates",
    "master",
    "pde",
    "fokker-planck",
    "linear-noise",
    "ising",
    "cascade",
    "mixing",
    "all",
]
DEFAULT_TOPICS = ("activation", "drift", "potential", "stability")


@documented
@recorded("theory")
def derive(model: Model, *topics: Topic) -> Derivation:
    """Gather formulas for reading.

    Parameters
    ----------
    model
        {symbolic_model}
    *topics
        Any of ``activation``, ``large-n``, ``drift``, ``potential``, ``stability``, ``equilibria``,
        ``fold``, ``cusp``, ``rates``, ``master``, ``pde``, ``fokker-planck``, ``linear-noise`` and
        ``ising``, or ``all`` for those. By default the mean field's four. On a lattice there is
        also ``mixing``, the coefficient G of 1/μ, which is long. Off it there is ``cascade``, the
        condition under which a vanishing seed would cascade if adoption were irreversible.

    Returns
    -------
    Derivation
        The equations by topic. They print as text, and show as mathematics in a notebook.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> majority = tm.Model(tm.Constant(0.5), tm.WellMixed(neighbors=3))
    >>> tm.theory.derive(majority, "equilibria")["equilibria"]
    [Eq(y, 0), Eq(y, 1/2), Eq(y, 1)]
    """
    names = [choice("topic", topic, [*TOPICS, "all"]) for topic in topics or DEFAULT_TOPICS]
    if "all" in names:
        names = [name for name in TOPICS if name not in ("cascade", "mixing") or name in names]
    lines = {}
    for name in names:
        try:
            lines[name] = list(TOPICS[name](checked(model)))
        except NoClosedFormError as error:
            lines[name] = [_sentence(error)]
    derivation = Derivation(lines)
    if Rule.of(model).one_way and set(names) - {"cascade", "ising"}:
        derivation.notes = (
            "This mean field redraws thresholds at every update. Where adopters never go back, "
            "individuals who keep different thresholds follow the ODE over classes instead.",
        )
    return derivation
