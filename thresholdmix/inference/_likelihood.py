"""The chance of the data, and how it changes with each parameter.

In each period everybody is updated at once, from the states of the period before. Given the first
period, one person's record has the chance

    sum over classes of thresholds of P(class) * product over periods of P(next state | class),

and the data have the product of those. The second factor comes from the rule's table.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from .._base import Floats, Integers
from ..model import Constant, Model, Thresholds, WellMixed
from ..model._internal import Rule, Sight, distribution_of
from ._axes import OF_THE_RULE, Axis, estimable, variant
from ._records import Records

# A search is given this for a chance of 0, so that it can tell which way is better.
_TINY = 1e-15
_STEP = 1e-7


class Height(NamedTuple):
    """The log likelihood, and its slope along each axis."""

    value: float
    slope: Floats


class _Terms(NamedTuple):
    #: By person, the logarithm of the record's chance.
    log_chances: Floats
    #: By term, its part in that chance.
    parts: Floats


class Likelihood:
    """Of the parameters along `axes`. The others keep the values that `model` has."""

    def __init__(self, model: Model, records: Records, axes: Sequence[Axis]) -> None:
        self.records = records
        self.axes = axes
        self.family = distribution_of(model)
        self.held = estimable(model)
        self.slack = Sight.of(model).slack
        self.first_terms = records.terms.cumsum() - records.terms
        self.some_values = records.values[:: len(records.values) // 200 + 1]
        # Each chance of the rule is linear in attention and in noise, so four tables give all.
        rule = model.replace(population=WellMixed(), committed=None, thresholds=Constant())
        self.corners = np.array(
            [
                [Rule.of(rule.replace(attention=a, noise=p)).flip_chances for p in (0, 1)]
                for a in (0, 1)
            ]
        )

    def values_at(self, point: Floats) -> dict[str, float]:
        return {axis.name: axis.value(place) for axis, place in zip(self.axes, point, strict=True)}

    def __call__(self, point: Floats) -> Height:
        """Minus infinity where the parameters make no distribution."""
        records = self.records
        values = self.values_at(point)
        log_classes = self._log_classes(values)
        if log_classes is None:
            return Height(-math.inf, np.zeros(len(point)))
        chances = self._chances(values)
        usable = np.maximum(chances, _TINY)
        terms = self._terms(log_classes, np.tensordot(records.patterns, np.log(usable), 3))

        # The slope is that of each factor's logarithm, weighted by its part in the whole.
        by_class = np.bincount(records.class_of, terms.parts, len(records.classes))
        by_pattern = np.bincount(records.pattern_of, terms.parts, len(records.patterns))
        by_chance = np.tensordot(by_pattern, records.patterns, 1) / usable
        slope = np.zeros(len(point))
        for index, axis in enumerate(self.axes):
            step = _STEP if point[index] + _STEP < axis.limits[1] else -_STEP
            moved = values | {axis.name: axis.value(point[index] + step)}
            if axis.name in OF_THE_RULE:
                slope[index] = (by_chance * (self._chances(moved) - chances)).sum() / step
            elif (log_moved := self._log_classes(moved)) is not None:
                with np.errstate(invalid="ignore"):
                    change = log_moved - log_classes
                slope[index] = by_class @ np.where(np.isfinite(change), change, 0) / step
        return Height(float(terms.log_chances.sum()), slope)

    def by_person(self, point: Floats) -> Floats:
        """The logarithm of each record's chance. It is minus infinity for an impossible one."""
        values = self.values_at(point)
        log_classes = self._log_classes(values)
        assert log_classes is not None
        log_patterns = xlogy(self.records.patterns, self._chances(values)).sum(axis=(1, 2, 3))
        with np.errstate(invalid="ignore"):
            log_chances = self._terms(log_classes, log_patterns).log_chances
        return np.where(np.isnan(log_chances), -np.inf, log_chances)

    def _terms(self, log_classes: Floats, log_patterns: Floats) -> _Terms:
        records = self.records
        logs = log_classes[records.class_of] + log_patterns[records.pattern_of]
        largest = np.maximum.reduceat(logs, self.first_terms)
        parts = np.exp(logs - largest.repeat(records.terms))
        sums = np.add.reduceat(parts, self.first_terms)
        return _Terms(largest + np.log(sums), parts / sums.repeat(records.terms))

    def _chances(self, values: dict[str, float]) -> Floats:
        """By [side, state, whether it changes]."""
        attention, noise = ((self.held | values)[name] for name in OF_THE_RULE)
        weights = np.outer([1 - attention, attention], [1 - noise, noise])
        flips = np.tensordot(weights, self.corners, 2).T.clip(0, 1)
        return np.stack([1 - flips, flips], axis=-1)

    def _log_classes(self, values: dict[str, float]) -> Floats | None:
        own = {name: value for name, value in values.items() if name not in OF_THE_RULE}
        thresholds = variant(self.family, own, self.some_values)
        if thresholds is None:
            return None
        with np.errstate(all="ignore"):
            lower, upper = self._log_tails(thresholds)
            return _log_between(lower, upper, self.records.classes)

    def _log_tails(self, thresholds: Thresholds) -> tuple[Floats, Floats]:
        """The chances of a threshold below each cut, and above it."""
        values = self.records.values
        if self.records.has_jumps:
            below, at, above = thresholds._log_split(values - self.slack)
            just_below = below, np.logaddexp(at, above)
            below, at, above = thresholds._log_split(values + self.slack)
            just_above = np.logaddexp(below, at), above
            below, above = np.stack([just_below, just_above], axis=-1).reshape(2, -1)
        else:
            below, _, above = thresholds._log_split(values)
        return np.hstack([-np.inf, below, 0]), np.hstack([0, above, -np.inf])


def _log_between(lower: Floats, upper: Floats, classes: Integers) -> Floats:
    """The chance between two cuts, from the tail in which it keeps its digits."""
    first, second = classes.T
    in_lower_half = lower[second] < upper[first]
    larger = np.where(in_lower_half, lower[second], upper[first])
    smaller = np.where(in_lower_half, lower[first], upper[second])
    return np.where(larger > smaller, larger + np.log(-np.expm1(smaller - larger)), -np.inf)
