"""Stochastic root finding: where the chance that the norm lasts is one half.

Small batches bisect until the chance is middling. Near a fold it levels off just above one half, so
a slope taken from afar would understate the error. A window of three points is therefore moved and
narrowed until the probit of the chance is seen to be straight across it. Last comes one new
ensemble at the root. It has had no say in choosing the window, and so is not biased by that choice.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._base import Booleans, InputError
from ...ensemble import Estimate, Record
from ...ensemble._internal import (
    Block,
    Ensemble,
    Marks,
    Reading,
    Stop,
    Task,
    Workers,
    child_seed,
    run_count,
)
from ...model import Model
from .._engines.methods import sampler
from .window import Crossing, Probit, Window

_FEWEST_RUNS = 256
_MOST_RUNS = 10**7
_MOST_RUNS_IN_A_WINDOW = 2**17
_ROUNDS = 30
#: A small batch runs on the engine that would be chosen for so many runs.
SCOUTING_RUNS = 2048


class Trial(NamedTuple):
    """The norm lasts if a run from `y0` does not fall to the lower mark by `until`.

    With `goal`, it must instead have so many adopters then. `start` gives each node's state.
    """

    model: Model
    y0: float
    marks: Marks
    until: float
    start: Booleans | None = None
    goal: int | None = None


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
            at_root = self._measure(x, runs)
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
        return Window(*(self._measure(point, runs) for point in points))

    def _measure(self, x: float, runs: int | None = None) -> Probit:
        seed = child_seed(self.seed, len(self.measured) + 1)
        self.measured.append(self._sample(x, runs, seed))
        return self.measured[-1]

    def _sample(self, x: float, runs: int | None, seed: int) -> Probit:
        """Without `runs`, a small batch: one word or two of lanes, or a few large runs."""
        trial = self.trial(x)
        chosen = sampler(trial.model, None, runs or SCOUTING_RUNS, trial.until, trial.start)
        runs = runs or (32 if chosen.independent else 128)

        goal = trial.goal  # the reader may travel to a cluster, so it holds no more than this

        def lasting(block: Block) -> Reading:
            lasts = block.stops != Stop.LOWER if goal is None else block.adopters[:, -1] >= goal
            return Reading(lasts[:, None].astype(float), block.ends)

        ensemble = Ensemble(chosen, runs, seed, self.workers, self.progress)
        tally, stops, _ = ensemble.gather(
            Task(trial.y0, np.array([trial.until]), trial.marks), lasting
        )
        value = float(special.ndtri(np.clip(tally.mean[0], 0.5 / runs, 1 - 0.5 / runs)))
        # Far from even odds only the side matters, and this error would make it look doubtful.
        density = math.exp(-(min(abs(value), 1) ** 2) / 2) / math.sqrt(math.tau)
        stderr = max(tally.stderr[0], 0.5 / runs) / density
        has_upper_mark = trial.marks.upper <= 1
        undecided = int(stops[Stop.TIME_LIMIT :].sum()) if has_upper_mark else 0
        freedom = max(tally.freedom, 1)
        return Probit(x, value, stderr, freedom, runs, undecided, ensemble.notes(tally))

    def _bracket(self, low: float, high: float) -> tuple[float, float]:
        """A point where the chance is middling, and how far off it was last seen not to be."""
        least, most = low, high
        scanning = bool(self.scan)
        for _ in range(60):
            x = (low + high) / 2
            if scanning:
                x = max(high + self.scan, x) if self.scan < 0 else min(low + self.scan, x)
            probit = self._measure(x).value
            if abs(probit) < 0.5:
                return x, min(high - x, x - low)
            scanning &= probit * self.scan < 0
            if probit < 0:
                low = x
            else:
                high = x
            at_an_end = low == least or high == most
            if at_an_end and high - low < (most - least) / 500:
                raise self._no_root(least, most, prevails=probit > 0)
        raise InputError(f"the chance jumps at {self.to_value(x):.6g}, and is never near one half")

    def _first_slope(self, x: float, reach: float, low: float, high: float) -> float:
        """A rough slope of the probit, from two points where it is not far from 1 in size."""
        for _ in range(30):
            left = self._measure(max(x - reach, low))
            right = self._measure(min(x + reach, high))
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
