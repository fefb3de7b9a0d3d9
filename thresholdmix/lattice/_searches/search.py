"""Stochastic root finding: where the chance that the norm lasts is one half.

Small batches bisect until the chance is middling. Near a fold it levels off just above one half, so
a slope taken from afar would understate the error. A window of three points is therefore moved and
narrowed until the probit of the chance is seen to be straight across it. Last comes one new
ensemble at the root. It has had no say in choosing the window, and so is not biased by that choice.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from ..._base import InputError
from ...ensemble import Estimate, Record
from ...ensemble._internal import (
    Workers,
    as_executor,
    run_count,
)
from .probe import Probe, Step, Trial
from .window import Crossing, Probit, Window

_FEWEST_RUNS = 256
_MOST_RUNS = 10**7
_MOST_RUNS_IN_A_WINDOW = 2**17
_ROUNDS = 30


class _Bracket(NamedTuple):
    """Where the root lies. While `scan` is not 0, it is approached in such steps from one end."""

    low: float
    high: float
    scan: float

    @property
    def next_point(self) -> float:
        middle = (self.low + self.high) / 2
        if self.scan < 0:
            return max(self.high + self.scan, middle)
        return min(self.low + self.scan, middle) if self.scan else middle

    def after(self, probit: float) -> _Bracket:
        scan = self.scan if probit * self.scan < 0 else 0.0
        if probit < 0:
            return _Bracket(self.next_point, self.high, scan)
        return _Bracket(self.low, self.next_point, scan)

    def steps_ahead(self, number: int) -> Iterator[list[Step]]:
        """The step with this number, then the two that may follow it, then the four, and so on."""
        brackets = [self]
        for ahead in count(number):
            yield [Step(ahead, bracket.next_point) for bracket in brackets]
            brackets = [bracket.after(side) for bracket in brackets for side in (-1, 1)]


@dataclass(kw_only=True)
class Search:
    """The chance must rise with x. `to_value` turns x into what the user asked for."""

    name: str
    trial: Callable[[float], Trial]
    to_value: Callable[[float], float]
    seed: int
    workers: Workers
    progress: bool | None
    #: If not 0, x is first scanned in such steps from one end. Under very slow mixing nothing has
    #: happened by the time limit, so that end of a range would mislead a bisection.
    scan: float = 0.0
    measured: list[Probit] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        self.probe = Probe(self.trial, self.seed, as_executor(self.workers), self.progress)

    def solve(
        self, low: float, high: float, precision: float, record: Record, runs: int = 1
    ) -> Estimate:
        """The root, with a standard error of at most `precision`, from `runs` or more at it."""
        fewest = max(run_count(runs), _FEWEST_RUNS)
        x, reach = self._bracket(low, high)
        slope = self._first_slope(x, reach, low, high)
        widest = (high - low) / 2

        def runs_needed() -> int:
            # The probit of a share near 1/2 has a variance of pi / (2 runs). The rest is margin.
            return max(math.ceil(2.2 * (self._unit(x) / (slope * precision)) ** 2), fewest)

        for _ in range(_ROUNDS):
            # A smaller error needs a straight line over less: ±0.5 for 256 runs, ±0.125 for 65,536.
            height = max(2 * runs_needed() ** -0.25, 0.08)
            reach = min(height / slope, widest)
            # With these the slope is known to about a tenth.
            runs = round((8 / (slope * reach)) ** 2)
            if runs > _MOST_RUNS_IN_A_WINDOW:
                break
            window = self._window(x, reach, runs, low, high)
            x = self._next_guess(window, low, high)
            slope = max(window.slope, slope / 3)
            if window.middle.side or not window.rises_clearly or window.rise > 2.5:
                continue
            if not window.straight:
                widest = reach / 2
                continue
            if abs(x - window.middle.x) > reach / 2 or not window.left.x < x < window.right.x:
                continue
            runs = max(runs, runs_needed())
            if runs > max(_MOST_RUNS, fewest):
                raise InputError(f"that precision takes {runs:.1g} runs; ask for less")
            (at_root,) = self._measure([x], runs)
            window = window._replace(middle=at_root)
            x = self._next_guess(window, low, high)
            if at_root.side and abs(at_root.value) > window.rise / 10:
                widest = reach * 0.7  # the window was less straight than it looked
            elif root := window.crossing(low, high):
                shortfall = root.stderr * self._unit(root.x) / precision
                if shortfall <= 1:
                    return self._estimate(root, at_root, record)
                fewest = min(math.ceil(1.3 * shortfall**2 * runs), _MOST_RUNS)
        first, last = self._sure_ends(x, low, high)
        note = (
            "The chance is too flat or too bent here for the search to settle. The interval runs "
            "between the nearest points where it is clearly below and above one half."
        )
        root = Crossing(x, max(x - first, last - x) / 2, first, last)
        return self._estimate(root, self.measured[-1], record, note)

    def _unit(self, x: float) -> float:
        """How fast the value changes with x."""
        return abs(self.to_value(x + 1e-6) - self.to_value(x)) / 1e-6

    def _estimate(self, root: Crossing, last: Probit, record: Record, *notes: str) -> Estimate:
        if last.undecided:
            notes += (
                f"{last.undecided / last.runs:.0%} of the last runs had neither fallen nor reached "
                f"an upper mark by t = {self.trial(root.x).until:g}, and count as lasting.",
            )
        value = self.to_value(root.x)
        low, high = sorted((self.to_value(root.low), self.to_value(root.high)))
        return Estimate(
            name=self.name,
            estimate=value,
            log10_estimate=math.log10(value),
            stderr=float(root.stderr * self._unit(root.x)),
            interval=(low, high),
            record=record,
            runs=sum(point.runs for point in self.measured),
            unfinished=last.undecided,
            notes=(*notes, *last.notes),
        )

    def _window(self, x: float, reach: float, runs: int, low: float, high: float) -> Window:
        middle = min(max(x, low + reach / 4), high - reach / 4)
        points = max(middle - reach, low), middle, min(middle + reach, high)
        return Window(*self._measure(points, runs))

    def _measure(self, points: Sequence[float], runs: int | None = None) -> list[Probit]:
        steps = [Step(len(self.measured) + index, x) for index, x in enumerate(points)]
        self.measured += self.probe.measure(steps, runs)
        return self.measured[-len(points) :]

    def _bracket(self, low: float, high: float) -> tuple[float, float]:
        """A point where the chance is middling, and how far off it was last seen not to be."""
        bracket = _Bracket(low, high, self.scan)
        known: dict[Step, Probit] = {}
        for _ in range(60):
            x = bracket.next_point
            step = Step(len(self.measured), x)
            if step not in known:
                known = self.probe.scout(bracket.steps_ahead(step.number))
            self.measured.append(known[step])
            probit = known[step].value
            if abs(probit) < 0.5:
                return x, min(bracket.high - x, x - bracket.low)
            bracket = bracket.after(probit)
            at_an_end = bracket.low == low or bracket.high == high
            if at_an_end and bracket.high - bracket.low < (high - low) / 500:
                raise self._no_root(low, high, prevails=probit > 0)
        raise InputError(f"the chance jumps at {self.to_value(x):.6g}, and is never near one half")

    def _first_slope(self, x: float, reach: float, low: float, high: float) -> float:
        """A rough slope of the probit, from two points where it is not far from 1 in size."""
        for _ in range(30):
            left, right = self._measure([max(x - reach, low), min(x + reach, high)])
            rise = right.value - left.value
            if rise < 3:
                break
            reach *= 0.4
        return max(rise, 1) / (right.x - left.x)

    def _next_guess(self, window: Window, low: float, high: float) -> float:
        """The window's own guess if the points so far allow it, and else a step of bisection."""
        if window.left.x == low and window.left.side > 0:
            raise self._no_root(low, high, prevails=True)
        if window.right.x == high and window.right.side < 0:
            raise self._no_root(low, high, prevails=False)
        first, last = self._sure_ends(window.middle.x, low, high)
        if window.rises_clearly and first < window.rough_root() < last:
            return window.rough_root()
        return (first + last) / 2 if window.middle.side else window.middle.x

    def _sure_ends(self, x: float, low: float, high: float) -> tuple[float, float]:
        """The points around `x` at which the chance was clearly below and above one half."""
        below = [point.x for point in self.measured if point.side < 0]
        above = [point.x for point in self.measured if point.side > 0]
        first = max((point for point in below if point <= x), default=low)
        last = min((point for point in above if point > first), default=high)
        return max((point for point in below if point < last), default=low), last

    def _no_root(self, low: float, high: float, prevails: bool) -> InputError:
        first, last = sorted((self.to_value(low), self.to_value(high)))
        return InputError(
            f"there is no {self.name} between {first:.4g} and {last:.4g}: the norm "
            f"{'prevails' if prevails else 'fails'} in most runs throughout"
        )
