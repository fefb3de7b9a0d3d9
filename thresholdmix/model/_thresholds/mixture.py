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
from .built_in import BuiltIn
from .empirical import PerNode
from .families import Constant
from .foreign import ThresholdsLike, recognised

if TYPE_CHECKING:
    from ..._base import Enclosure


@dataclass(frozen=True, init=False)
class Mixture(BuiltIn):
    """Thresholds drawn from one of several distributions.

    Parameters
    ----------
    components
        The groups' distributions. Their parameters are numbered from 1: ``mean1``, ``sd2``.
    weights
        The groups' relative sizes, equal by default. Replacing ``weight1`` sets the first
        group's share of the population, and the others share the rest in proportion.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> groups = tm.Mixture([tm.Normal(0.2, 0.1), tm.Normal(0.7, 0.1)], weights=[1, 3])
    >>> list(groups.parameters)
    ['weight1', 'mean1', 'sd1', 'weight2', 'mean2', 'sd2']
    """

    components: tuple[Thresholds, ...]
    weights: tuple[Parameter, ...]

    def __init__(
        self, components: Sequence[ThresholdsLike], weights: Sequence[Parameter] | None = None
    ) -> None:
        if not isinstance(components, Sequence) or not components:
            raise InputError("a mixture takes a list of one or more distributions")
        if any(isinstance(component, PerNode) for component in components):
            raise InputError(
                "PerNode fixes everybody's threshold, so it cannot be a group in a Mixture; use "
                "Empirical(values) for a sample to draw from"
            )
        if not all(getattr(component, "_drawn", True) for component in components):
            raise InputError("Quantiles is for a whole population; write Quantiles(Mixture(...))")
        if weights is None:
            weights = [1] * len(components)
        if np.array(weights, object).ndim != 1 or len(weights) != len(components):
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
        components = []
        given = {}
        for index, component in enumerate(self.components):
            keys = {name: f"{name}{index + 1}" for name in component.parameters}
            changes = {name: parameters[key] for name, key in keys.items() if key in parameters}
            components.append(component._replace(**changes) if changes else component)
            key = f"weight{index + 1}"
            if key in parameters:
                given[index] = exact(parameter(key, parameters[key], low=0, high=1))
        return Mixture(components, self._weights_with(given))

    def _weights_with(self, given: dict[int, Parameter]) -> list[Parameter]:
        """The groups whose share is not `given` share the rest in proportion."""
        others = {index: weight for index, weight in enumerate(self.weights) if index not in given}
        if sum(others.values()) == 0:
            others = dict.fromkeys(others, Fraction(1))
        rest = 1 - sum(given.values())
        total = sum(others.values())
        weights = given | {index: rest * weight / total for index, weight in others.items()}
        return [weights[index] for index in range(len(self.weights))]

    @property
    def _unspecified(self) -> tuple[Any, ...]:
        return tuple(function for part in self.components for function in part._unspecified)

    @property
    def _holds_everywhere(self) -> bool:
        return all(part._holds_everywhere for part in self.components)

    def _reaching(self, top: float) -> Mixture:
        return Mixture([part._reaching(top) for part in self.components], self.weights)

    def _require_shares(self) -> None:
        for part in self.components:
            part._require_shares()

    def _shared_as_given(self) -> Floats:
        return np.concatenate([component._shared_as_given() for component in self.components])

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        groups = rng.choice(len(self.weights), size, p=np.array(self.weights, dtype=float))
        thresholds = np.empty(size)
        for group, component in enumerate(self.components):
            members = groups == group
            thresholds[members] = component._draw(int(members.sum()), rng)
        return thresholds

    def _log_split(self, x: Floats) -> Floats:
        terms = [log(float(weight)) + part._log_split(x) for weight, part in self._groups]
        return np.logaddexp.reduce(terms, axis=0)

    def _density(self, x: Floats, order: int) -> Floats:
        terms = [float(weight) * part._density(x, order) for weight, part in self._groups]
        return np.sum(terms, axis=0)

    @property
    def _knows_density(self) -> bool:
        return all(part._knows_density for part in self.components)

    def _enclosed_split(self, x: Fraction) -> tuple[Enclosure, Enclosure, Enclosure]:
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


def as_thresholds(value: ThresholdsLike) -> Thresholds:
    found = recognised(value)
    if isinstance(found, dict):
        return Mixture([Constant(atom) for atom in found], list(found.values()))
    return found
