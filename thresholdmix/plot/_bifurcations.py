"""Bifurcation diagrams. Stable equilibria are solid or filled, unstable ones dashed or open."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ..theory import Bifurcations, FoldCurves, Hysteresis, Neighborhoods
from ._style import ADOPTION_LABEL, BLUE, GREY, VERMILION, axes, legend, literal


def bifurcations(result: Bifurcations, *, ax: Axes | None = None, color: str = BLUE) -> Axes:
    """The branches of equilibria, with their folds marked."""
    ax = axes(ax)
    for branch in result.branches:
        style, label = ("-", "stable") if branch.stable else ("--", "unstable")
        ax.plot(branch.parameter, branch.y, style, color=color, label=label)
    for point in result.folds + result.other_points:
        marker = "o" if point.kind == "fold" else "s"
        ax.plot(point.parameter, point.y, marker, color=VERMILION, label=point.kind)
    ax.set(
        xlabel=literal(result.vary), ylabel=ADOPTION_LABEL, xlim=result.between, ylim=(-0.02, 1.02)
    )
    return legend(ax)


def hysteresis(result: Hysteresis, *, ax: Axes | None = None) -> Axes:
    """The sweep up and the sweep back, with an arrow on each jump."""
    ax, name = axes(ax), literal(result.vary)
    for y, color, style, way in (
        (result.rising, BLUE, "-", 1),
        (result.falling, VERMILION, "--", -1),
    ):
        label = f"{name} {'rising' if way > 0 else 'falling'}"
        ax.plot(result.parameter, y, style, color=color, label=label)
        for k in np.flatnonzero(np.abs(np.diff(y)) > 0.15):
            marker = "^" if way * (y[k + 1] - y[k]) > 0 else "v"
            ax.plot(result.parameter[k], y[k : k + 2].mean(), marker, color=color, markersize=9)
    ax.set(xlabel=name, ylabel=ADOPTION_LABEL, ylim=(-0.02, 1.02))
    return legend(ax)


def fold_curves(result: FoldCurves, *, ax: Axes | None = None, color: str = BLUE) -> Axes:
    """The plane of two parameters, with folds, cusps and the line of equally deep wells."""
    ax = axes(ax)
    for curves, own, style, label in (
        (result.folds, color, "-", "fold"),
        (result.equal_depth, GREY, ":", "equally deep wells"),
    ):
        for curve in curves:
            ax.plot(
                curve.first,
                curve.second,
                style if len(curve.y) > 1 else ".",
                color=own,
                label=label,
            )
    for cusp in result.cusps:
        ax.plot(cusp.first, cusp.second, "o", color=VERMILION, label="cusp")
    ax.set(xlabel=literal(result.vary[0]), ylabel=literal(result.vary[1]))
    return legend(ax)


def neighborhoods(result: Neighborhoods, *, ax: Axes | None = None) -> Axes:
    """The equilibria against the number of neighbours."""
    ax = axes(ax)
    for size, points in result.equilibria.items():
        for point in points:
            face = BLUE if point.stable else "white"
            ax.plot(size, point.y, "o", color=BLUE, mfc=face, markersize=4, label=point.stability)
    if result.smallest is not None:
        ax.axvline(result.smallest, color=GREY, ls=":", label=f"bistable from {result.smallest}")
    ax.set(xlabel="neighbors $n$", ylabel=ADOPTION_LABEL, ylim=(-0.02, 1.02))
    return legend(ax)
