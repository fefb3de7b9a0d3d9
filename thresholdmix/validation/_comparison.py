"""The result of `compare`, and how it reads."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING

from ..ensemble import Estimate, Trajectory
from ..ensemble._internal import Displayed, Recorded, Table, with_error
from ..model import Model
from ..model._internal import checked, restore
from ..theory import Equilibria
from ._links.verdict import DISAGREES, NO_PREDICTION, LevelCheck

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class LevelResult:
    """One level's answers. `mixing` is None where the population is well mixed."""

    name: str
    mixing: float | None
    trajectory: Trajectory
    upper_probability: Estimate | None


@dataclass(frozen=True)
class Pair:
    """Two levels, held against each other.

    Attributes
    ----------
    agree : bool
        Whether they agree within sampling error in the mean and spread of y, and in p+. That is a
        `p_value` of 0.01 or more.
    gap : float
        The largest difference between their mean trajectories.
    quantity : str
        What differs most significantly.
    p_value : float
        Its p-value, multiplied by the number of quantities.
    reasons : tuple of str
        Why they may differ. If there is none, they must agree.

        - ``"finite size"``: the ODE and the closures describe infinitely many individuals.
        - ``"fixed thresholds"``: the paper's chain redraws them, and individuals keep theirs.
        - ``"finite mixing"``: neighbours grow alike between exchanges.
        - ``"closure"``: the finite-mixing theory follows only nearby correlations.
        - ``"weights"``: the theory counts all of one's ties alike.
        - ``"kept ties"``: keeping one's state at a tie is a memory that the mean field lacks.
    """

    first: str
    second: str
    agree: bool
    gap: float
    quantity: str
    p_value: float
    reasons: tuple[str, ...]

    @property
    def verdict(self) -> str:
        """The finding in words."""
        if self.agree:
            return "agree within sampling error"
        if not self.reasons:
            return f"DIFFER UNEXPECTEDLY in {self.quantity} (p = {self.p_value:.1g})"
        return f"differ as expected: {', '.join(self.reasons)}"


@dataclass(frozen=True, repr=False)
class Comparison(Recorded, Displayed):
    """Every level's answers for one model, and a chain of checks that ties them together.

    Attributes
    ----------
    levels : tuple of LevelResult
        Each level's trajectory and p+.
    checks : tuple of LevelCheck
        The predictions, what was observed, and the verdicts.
    pairs : tuple of Pair
        Every level against every other. Most pairs have a reason to differ, so these only describe.
    setting : str
        The model in words.
    """

    _model: Model | None = field(repr=False)
    y0: float
    runs: int
    seed: int
    equilibria: Equilibria
    levels: tuple[LevelResult, ...]
    pairs: tuple[Pair, ...]
    notes: tuple[str, ...] = ()
    checks: tuple[LevelCheck, ...] = ()
    setting: str = ""

    @property
    def model(self) -> Model:
        """The model that was compared. After loading, it is rebuilt from the record."""
        if self._model is None and self.record is not None:
            return restore(self.record.model)
        return checked(self._model)

    @property
    def passed(self) -> bool:
        """Whether no check disagrees."""
        return all(check.verdict != DISAGREES for check in self.checks)

    def plot(self, figure: Figure | None = None) -> Figure:
        """Draw the well-mixed levels in one panel, and each mixing rate in another."""
        from ._comparison_figure import draw

        return draw(self, figure)

    def _parts(self) -> Sequence[str | Table]:
        until = self.levels[0].trajectory.t[-1]
        levels = [
            [
                level.name,
                with_error(level.trajectory.mean[-1], level.trajectory.stderr[-1]),
                f"{level.trajectory.sd[-1]:.2g}",
                "-" if level.upper_probability is None else _chance(level.upper_probability),
                "-" if level.upper_probability is None else str(level.upper_probability.unfinished),
            ]
            for level in self.levels
        ]
        return [
            f"{self.setting}\n"
            f"Start y0 = {self.y0:g}; {self.runs:,} runs at each sampled level; seed {self.seed}",
            *self.equilibria._parts(),
            Table(["level", f"mean y at t = {until:g}", "sd", "p+", "unfinished"], levels),
            *_chain(self.checks),
            *self.notes,
        ]


def _chain(checks: Sequence[LevelCheck]) -> list[str | Table]:
    """The table of checks, the reasons as its footnotes, and a count of the verdicts."""
    reasons = list(dict.fromkeys(check.reason for check in checks if check.reason))
    rows = []
    for (level, against), own in groupby(checks, lambda check: (check.level, check.against)):
        rows.append([f"{level} against {against}", "", "", "", ""])
        for check in own:
            mark = f" [{reasons.index(check.reason) + 1}]" if check.reason else ""
            verdict = check.verdict.upper() if check.verdict == DISAGREES else check.verdict
            rows.append([f"  {check.quantity}", *_numbers(check), verdict + mark])
    counts = Counter(check.verdict for check in checks)
    return [
        Table(["check", "predicted", "observed", "allowed", "verdict"], rows),
        "\n".join(f"[{number}] {reason}" for number, reason in enumerate(reasons, start=1)),
        "; ".join(f"{verdict}: {count}" for verdict, count in counts.most_common()),
    ]


def _numbers(check: LevelCheck) -> list[str]:
    """To as many places as show the width of what is allowed."""
    if check.verdict == NO_PREDICTION:
        return ["-", "-", "-"]
    low, high = check.allowed
    places = max(1 - math.floor(math.log10(max(high - low, 1e-8))), 2)
    if check.quantity == "p+":
        places = 3
    predicted, observed = f"{check.predicted:.{places}f}", f"{check.observed:.{places}f}"
    return [predicted, observed, f"{low:.{places}f} to {high:.{places}f}"]


def _chance(estimate: Estimate) -> str:
    if estimate.runs and not estimate.stderr:
        return f"{estimate.estimate:g} ({estimate.interval[0]:.3g} to {estimate.interval[1]:.3g})"
    return estimate._value()
