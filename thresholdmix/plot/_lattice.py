"""What fits and the lattice's searches find."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from .._base import documented
from ..inference import FittedModel
from ._decisions import fitted_model
from ._style import ADOPTION_LABEL, BLUE, DRIFT_LABEL, GREEN, GREY, VERMILION, axes, legend

if TYPE_CHECKING:
    from ..lattice import Fit, PhasePaths, Projection


@documented
def projection(
    result: Projection, *, ax: Axes | None = None, color: str = GREEN, potential: bool = False
) -> Axes:
    """Draw the drift along the slow manifold, in a band of two standard errors.

    Parameters
    ----------
    result
        From `lattice.projection`.
    potential
        Whether to draw the effective potential instead.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(50), mixing=2)
    >>> ax = tm.plot.projection(tm.lattice.projection(model, rng=1))
    """
    ax = axes(ax)
    values = result.drift
    errors = result.stderr
    if potential:
        values = result.potential
        errors = result.potential_stderr
    ax.plot(result.y, values, color=color, linewidth=2, label="projection curve", zorder=3)
    ax.fill_between(
        result.y, values - 2 * errors, values + 2 * errors, color=color, alpha=0.3, lw=0
    )
    if not potential:
        ax.axhline(0, color=GREY, linewidth=0.7, zorder=1)
        for point in result.equilibria:
            face = color if point.stable else "white"
            ax.plot(point.y, 0, "o", color=color, mfc=face, zorder=4, clip_on=False)
    label = "effective potential $V(y)$" if potential else DRIFT_LABEL
    ax.set(xlabel=ADOPTION_LABEL, ylabel=label, xlim=(0, 1))
    return ax


@documented
def phase_paths(result: PhasePaths, *, ax: Axes | None = None, color: str = VERMILION) -> Axes:
    """Draw each run in the plane of y and dy/dt, with a dot at its start.

    Parameters
    ----------
    result
        From `lattice.phase_paths`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(50), mixing=0.5)
    >>> ax = tm.plot.phase_paths(tm.lattice.phase_paths(model, y0=[0.3, 0.9], rng=1))
    """
    ax = axes(ax)
    ax.plot(result.y.T, result.drift.T, color=color, linewidth=0.8)[0].set_label("runs")
    ax.plot(result.y[:, 0], result.drift[:, 0], ".", color=color)
    ax.set(xlabel=ADOPTION_LABEL, ylabel=DRIFT_LABEL, xlim=(0, 1))
    return ax


@documented
def fit(result: Fit | FittedModel, *, ax: Axes | None = None, color: str = BLUE) -> Axes:
    """Draw data beside what was fitted to them.

    Observed adoption stands in the band of a fitted model's runs. The points of a search have 95%
    intervals, and a curve through them.

    Parameters
    ----------
    result
        From `inference.fit`, or from a search such as `lattice.critical_mixing`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(40))
    >>> ax = tm.plot.fit(tm.lattice.fastest_mixing(model, runs=100, rng=1))
    """
    ax = axes(ax)
    if isinstance(result, FittedModel):
        return fitted_model(result, ax, color)
    ax.errorbar(
        result.x, result.values, 1.96 * result.errors, fmt="o", ms=4, color=color, label="lattice"
    )
    ax.plot(*result.curve, "--", color=color, linewidth=1, label="fit")
    ax.set(xlabel=result.labels[0], ylabel=result.labels[1], xscale="log")
    return legend(ax)
