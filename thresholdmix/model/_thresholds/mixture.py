"""A population made of groups, each with its own distribution of thresholds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base import (
    Floats,
    InputError,
    Parameter,
    assign,
    exact,
    log,
    parameter,
    show,
    symbols_in,
    to_sympy,
)
from .base import Thresholds
from .empirical import PerNode
from .foreign import as_thresholds

if TYPE_CHECKING:
    from .base import Split


@dataclass(frozen=True, init=False)
class Mixture(Thresholds):
    """Thresholds drawn from one of several distributions.

    Parameters
    ----------
    components
        The groups' distributions. Their parameters are numbered from 1: ``mean1``, ``sd2``.
    weights
        The groups' relative sizes, equal by default. Replacing ``weight1`` sets the first
        group's share of the population, and the others share the rest in proportion.
    """

    components: tuple[Thresholds, ...]
    weights: tuple[Parameter, ...]

    def __init__(
        self, components: Sequence[Any], weights: Sequence[Parameter] | None = None
    ) -> None:
        if not isinstance(components, Sequence) or not components:
            raise InputError("a mixture takes a list of one or more distributions")
        if any(isinstance(component, PerNode) for component in components):
            raise InputError(
                "PerNode fixes everybody's threshold, so it cannot be a group in a Mixture; use "
                "Empirical(values) for a sample to draw from"
            )
        if weights is None:
            weights = [1] * len(components)
        if np.ndim(weights) != 1 or len(weights) != len(components):
            raise InputError(f"give one weight for each of the {len(components)} components")
        sizes = [exact(parameter("a mixture's weight", weight, low=0)) for weight in weights]
        total = sum(sizes)
        if total == 0:
            raise InputError("a mixture needs at least one weight above 0")
        assign(
            self,
            components=tuple(as_thresholds(component) for component in components),
            weights=tuple(size / total for size in sizes),
        )

    @property
    def parameters(self) -> dict[str, Parameter]:
        named = {}
        for group, (weight, component) in enumerate(self._groups, start=1):
            named[f"weight{group}"] = weight
            named |= {f"{name}{group}": value for name, value in component.parameters.items()}
        return named

    @property
    def _groups(self) -> list[tuple[Parameter, Thresholds]]:
        return list(zip(self.weights, self.components, strict=True))

    def _replace(self, **parameters: Parameter) -> Mixture:
        components, given = [], {}
        for index, component in enumerate(self.components):
            own = {
                name: parameters[key]
                for name in component.parameters
                if (key := f"{name}{index + 1}") in parameters
            }
            components.append(component._replace(**own) if own else component)
            if (key := f"weight{index + 1}") in parameters:
                given[index] = exact(parameter(key, parameters[key], low=0, high=1))
        others = {i: weight for i, weight in enumerate(self.weights) if i not in given}
        if sum(others.values()) == 0:
            others = dict.fromkeys(others, Fraction(1))
        rest, total = 1 - sum(given.values()), sum(others.values())
        weights = given | {i: rest * weight / total for i, weight in others.items()}
        return Mixture(components, [weights[i] for i in range(len(components))])

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        groups = rng.choice(len(self.weights), size, p=np.array(self.weights, dtype=float))
        thresholds = np.empty(size)
        for group, component in enumerate(self.components):
            members = groups == group
            thresholds[members] = component.sample(int(members.sum()), rng)
        return thresholds

    def _log_split(self, x: Floats) -> Floats:
        terms = [log(float(weight)) + part._log_split(x) for weight, part in self._groups]
        return np.logaddexp.reduce(terms, axis=0)

    def _density(self, x: Floats, order: int) -> Floats:
        return np.sum([float(w) * part._density(x, order) for w, part in self._groups], axis=0)

    def _enclosed_split(self, x: Fraction) -> Split:
        from ..._base import enclose

        terms = [
            [enclose(weight) * chance for chance in part._enclosed_split(x)]
            for weight, part in self._groups
            if weight != 0
        ]
        below, at, above = (sum(column) for column in zip(*terms, strict=True))
        return below, at, above

    def _cdf_expression(self, x: Any) -> Any:
        return sum(to_sympy(weight) * part._cdf_expression(x) for weight, part in self._groups)

    def _mass_expression(self, x: Any) -> Any:
        return sum(to_sympy(weight) * part._mass_expression(x) for weight, part in self._groups)

    def _landmarks(self) -> Floats:
        return np.concatenate([part._landmarks() for part in self.components])

    def __str__(self) -> str:
        return " + ".join(
            f"({weight}) {part}" if symbols_in(weight) else f"{show(float(weight))} {part}"
            for weight, part in self._groups
        )
