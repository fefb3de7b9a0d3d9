"""Stochastic root finding: where the chance that the norm lasts is one half.

Small batches bisect until the chance is middling, and two more give the slope of its probit. One
full ensemble at the best guess then gives the root by a Newton step. It is repeated, from the new
guess, until the step is short and the error small enough. So the result rests on runs made at the
root itself, and on no assumed shape of the curve.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..ensemble._executor import Workers
from ..ensemble._results import Estimate, Record
from ..ensemble._sampling import Ensemble
from ..ensemble._streams import child_seed
from ..ensemble._task import Block, Marks, Stop, Task
from ..model._checks import Floats, InputError, whole
from ..model._model import Model
from ._methods import sampler

_MOST_RUNS, _FEWEST_RUNS, _ROUNDS = 10**7, 64, 8
_SHORT_STEP = 0.4


class Trial(NamedTuple):
    """The norm lasts if a run from `y0` does not fall to the lower mark by `until`.

    With `goal`, it must instead have so many adopters then. `start` gives each node's state.
    """

    model: Model
    y0: float
    marks: Marks
    until: float
    start: Any = None
    goal: int | None = None


class Probit(NamedTuple):
    value: float
    stderr: float
    freedom: float
    undecided: int


@dataclass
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
    runs: int = field(default=0, init=False)
    batches: int = field(default=0, init=False)

    def solve(
        self, low: float, high: float, precision: float, record: Record, runs: int = 1
    ) -> Estimate:
        """The root, with a standard error of at most `precision`, from `runs` or more at it."""
        x, reach = self._bracket(low, high)
        slope, slope_error, reach = self._slope(x, reach, low, high)
        runs = whole("runs", runs)
        last: tuple[float, Probit] | None = None
        for _ in range(_ROUNDS):
            unit = abs(self.to_value(x + 1e-6) - self.to_value(x)) / 1e-6
            # The probit of a share near 1/2 has a variance of pi / (2 runs).
            needed = math.ceil(2 * (unit / (slope * precision)) ** 2)
            runs = max(runs, needed, _FEWEST_RUNS)
            if runs > _MOST_RUNS:
                raise InputError(f"that precision takes {runs:.1g} runs; ask for less")
            if runs > 2**15 and self.runs < 2**13:
                x = min(max(x - self._measure(x, 2**13).value / slope, low), high)
            probit = self._measure(x, runs)
            if last and abs(rise := probit.value - last[1].value) > 8 * probit.stderr:
                # Two full ensembles know the slope better, and a poor one would never settle.
                slope = max(rise / (x - last[0]), slope / 4)
            last = x, probit
            step = min(max(probit.value / slope, -reach), reach)
            x, error = (
                min(max(x - step, low), high),
                math.hypot(probit.stderr / slope, step * slope_error),
            )
            if abs(probit.value) <= _SHORT_STEP:
                if error * unit <= precision:
                    break
                runs = math.ceil(
                    runs * min(1.2 * (probit.stderr / slope * unit / precision) ** 2, 4)
                )
        notes = []
        if error * unit > precision or abs(probit.value) > _SHORT_STEP:
            error = max(error, abs(step))
            notes.append("The search did not settle; the error covers its last step.")
        if probit.undecided:
            notes.append(
                f"{probit.undecided / runs:.0%} of the last runs had neither fallen nor reached an "
                f"upper mark by t = {self.trial(x).until:g}, and count as lasting."
            )
        value, reach = self.to_value(x), special.stdtrit(probit.freedom, 0.975) * error
        ends = sorted(self.to_value(min(max(end, low), high)) for end in (x - reach, x + reach))
        return Estimate(
            self.name,
            value,
            math.log10(value),
            error * unit,
            (ends[0], ends[1]),
            record,
            self.runs,
            probit.undecided,
            notes=tuple(notes),
        )

    def _measure(self, x: float, runs: int | None = None) -> Probit:
        """Without `runs`, a small batch: one word or two of lanes, or a few large runs."""
        model, y0, marks, until, start, goal = self.trial(x)
        chosen = sampler(model, None, runs or 2048, until, start)
        runs = runs or (32 if chosen.independent else 128)
        self.runs, self.batches = self.runs + runs, self.batches + 1
        seed = child_seed(self.seed, self.batches)

        def lasting(block: Block) -> tuple[Floats, Floats]:
            lasts = block.stops != Stop.LOWER if goal is None else block.adopters[:, -1] >= goal
            return lasts[:, None].astype(float), block.ends

        tally, stops, _ = Ensemble(chosen, runs, seed, self.workers, False, self.progress).gather(
            Task(y0, np.array([until]), marks),
            lasting,
        )
        value = float(special.ndtri(np.clip(tally.mean[0], 0.5 / runs, 1 - 0.5 / runs)))
        density = math.exp(-(value**2) / 2) / math.sqrt(math.tau)
        stderr = max(tally.stderr[0], 0.5 / runs) / density
        undecided = int(stops[Stop.TIME_LIMIT :].sum()) if goal is None else 0
        return Probit(value, stderr, max(tally.freedom, 1), undecided)

    def _bracket(self, low: float, high: float) -> tuple[float, float]:
        """A point where the chance is middling, and how far off it was last seen not to be."""
        ends = low, high
        scanning = bool(self.scan)
        for _ in range(60):
            x = (low + high) / 2
            if scanning:
                x = max(high + self.scan, x) if self.scan < 0 else min(low + self.scan, x)
            probit = self._measure(x).value
            if abs(probit) < 0.5:
                return x, min(high - x, x - low)
            scanning &= probit * self.scan < 0
            low, high = (x, high) if probit < 0 else (low, x)
            if high - low < (ends[1] - ends[0]) / 500 and (low == ends[0] or high == ends[1]):
                first, last = sorted(map(self.to_value, ends))
                raise InputError(
                    f"there is no {self.name} between {first:.4g} and {last:.4g}: the norm "
                    f"{'prevails' if probit > 0 else 'fails'} in most runs throughout"
                )
        raise InputError(f"the chance jumps at {self.to_value(x):.6g}, and is never near one half")

    def _slope(self, x: float, reach: float, low: float, high: float) -> tuple[float, float, float]:
        """The probit's slope, its relative error, and the distance over which it was measured."""
        left, below = self._flank(x, -reach, low, high)
        right, above = self._flank(x, reach, low, high)
        rise = above.value - below.value
        # The curve may bend between the flanks, which the second term allows for.
        error = math.hypot(math.hypot(below.stderr, above.stderr) / rise, 0.15)
        return rise / (right - left), error, (right - left) / 2

    def _flank(self, x: float, step: float, low: float, high: float) -> tuple[float, Probit]:
        """A point to one side where the probit is about 1 in size."""
        for _ in range(15):
            point = min(max(x + step, low), high)
            probit = self._measure(point)
            height = math.copysign(1, step) * probit.value
            if height < 1.6 and height > (0.1 if point in (low, high) else 0.55):
                return point, probit
            step *= 0.45 if height > 1 else 1.6
        raise InputError(
            f"the chance hardly changes, so the {self.name} is ill defined; use a larger lattice"
        )
