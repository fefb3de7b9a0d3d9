"""The result of `compare`, and how it reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..ensemble._display import Displayed, Table, with_error
from ..ensemble._results import Estimate, Trajectory
from ..model._model import Model
from ..theory import Equilibria

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The chance that a pair of levels with the same law is said to differ.
FALSE_ALARMS = 0.001

REASONS = {
    "finite size": "The ODE describes infinitely many individuals. A finite population fluctuates, "
    "and near a tipping point that moves its mean too.",
    "fixed thresholds": "The paper's chain redraws a threshold at every update, but individuals "
    "keep theirs. At any mixing rate the two fluctuate differently.",
    "finite mixing": "Neighbors grow alike between exchanges, which weakens the shallower "
    "equilibrium. The effect fades as 1/μ.",
    "closure": "The finite-mixing theory follows only nearby correlations, in an infinite "
    "population.",
    "weights": "The theory counts all of one's ties alike.",
    "kept ties": "Those who keep their state at an exact tie carry a memory that the mean field "
    "leaves out, even under fast mixing.",
}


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
        Whether they agree within sampling error in the mean and spread of y, and in p+.
    gap : float
        The largest difference between their mean trajectories.
    quantity : str
        What differs most significantly.
    p_value : float
        Its p-value, multiplied by the number of quantities.
    reasons : tuple of str
        Why they may differ. If there is none, they must agree.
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
class Comparison(Displayed):
    """Every level's answers for one model, and a verdict on each pair of levels."""

    _model: Model = field(repr=False)
    y0: float
    runs: int
    seed: int
    equilibria: Equilibria
    levels: tuple[LevelResult, ...]
    pairs: tuple[Pair, ...]
    notes: tuple[str, ...] = ()

    @property
    def model(self) -> Model:
        """The model that was compared."""
        return self._model

    def plot(self, figure: Figure | None = None) -> Figure:
        """Draw the well-mixed levels in one panel, and each mixing rate in another."""
        from ._comparison_figure import draw

        return draw(self, figure)

    def _parts(self) -> Sequence[str | Table]:
        model, until = self.model, self.levels[0].trajectory.t[-1]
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
        pairs = [[pair.first, pair.second, f"{pair.gap:.2g}", pair.verdict] for pair in self.pairs]
        cited = {reason for pair in self.pairs if not pair.agree for reason in pair.reasons}
        return [
            f"{model.thresholds} thresholds; {model.population}; ties {model.ties}\n"
            f"Start y0 = {self.y0:g}; {self.runs:,} runs at each sampled level; seed {self.seed}",
            *self.equilibria._parts(),
            Table(["level", f"mean y at t = {until:g}", "sd", "p+", "unfinished"], levels),
            Table(["level", "against", "gap in mean y", "verdict"], pairs),
            "\n".join(f"{name}: {text}" for name, text in REASONS.items() if name in cited),
            *self.notes,
        ]


def _chance(estimate: Estimate) -> str:
    if estimate.runs and not estimate.stderr:
        return f"{estimate.estimate:g} ({estimate.interval[0]:.3g} to {estimate.interval[1]:.3g})"
    return estimate._value()
