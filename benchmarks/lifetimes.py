"""How long the paper's norm lasts, against the population and the mixing rate.

Finished points are kept under build/lifetimes, where the figure goes too.
"""

import time
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

import thresholdmix as tm

from .timing import Rows

FOLDER = Path("build/lifetimes")
PAPER = tm.Model(tm.Quantiles(tm.Normal(0.55, 0.225)), tm.Lattice(20))
#: The sides for each mixing rate.
SIDES = {
    0.18: [20, 30, 40, 60, 80, 100],
    0.2: [20, 30, 40, 60, 80, 100, 120],
    0.25: [20, 30, 40, 50, 60, 80, 100],
    0.3: [20, 30, 40, 50, 60, 70, 80],
    0.5: [10, 15, 20, 25, 30, 40, 50],
    1: [10, 15, 20, 25, 30, 35, 40],
    2: [10, 15, 20, 25, 30, 35, 40],
    8: [10, 15, 20, 25, 30],
    32: [20],
}
CHAIN_SIDES = [10, 15, 20, 25, 30, 35, 40]
COMPARED_SIDES = (20, 30)


def _curve(name: str, level: Any, model: tm.Model, sides: list[int], **options: Any) -> Any:
    """Rows of N, log10 of the lifetime, and its error."""
    found = tm.sweep(
        level.transition_time,
        model,
        {"side": sides},
        to=0.5,
        rare=True,
        runs=40,
        rng=zlib.crc32(name.encode()),
        store=FOLDER / name,
        **options,
    )
    return np.array([np.square(sides), found["log10_estimate"], found["log10_stderr"]])


def _slope(curve: Any, first: int, last: int) -> str:
    """Powers of ten for 1,000 more people."""
    (few, many), (short, long), errors = curve[:, [first, last]]
    scale = 1000 / (many - few)
    return (
        f"{scale * (long - short):.2f} ± {scale * np.hypot(*errors):.2f} ({few:.0f} to {many:.0f})"
    )


def table() -> Rows:
    chains = {
        "quenched chain": _curve("quenched", tm.stochastic, PAPER, CHAIN_SIDES, quenched=True),
        "annealed chain": _curve("annealed", tm.theory, PAPER, CHAIN_SIDES),
    }
    lattices = {
        rate: _curve(f"mixing-{rate}", tm.lattice, PAPER.replace(mixing=rate), sides)
        for rate, sides in SIDES.items()
    }
    _draw(lattices, chains)
    yield ["Mixing", "log10 lifetime, L = 20", "Slope, smaller N", "Slope, larger N"]
    for name, curve in (lattices | chains).items():
        _, at_20, error = curve[:, curve[0] == 400].ravel()
        slopes = [_slope(curve, -5, -3), _slope(curve, -3, -1)] if curve.shape[1] > 4 else ["", ""]
        yield [str(name), f"{at_20:.2f} ± {error:.2f}", *slopes]


def _draw(lattices: dict[float, Any], chains: dict[str, Any]) -> None:
    figure = Figure((10, 4.4), layout="constrained")
    by_size, by_rate = figure.subplots(1, 2)
    colors = colormaps["viridis"](np.linspace(0, 0.9, len(lattices) - 1))
    for (rate, curve), color in zip(list(lattices.items())[:-1], colors, strict=True):
        by_size.errorbar(*curve, marker="o", markersize=3, color=color, label=f"μ = {rate:g}")
    for (name, curve), style in zip(chains.items(), ("--", ":"), strict=True):
        by_size.plot(*curve[:2], style, color="black", label=name)
    by_size.set(xlabel="population $N$", xlim=(0, None), ylim=(0, 62))

    for side, color in zip(COMPARED_SIDES, ("#0072B2", "#D55E00"), strict=True):
        points = [
            (rate, *curve[1:, curve[0] == side**2].ravel())
            for rate, curve in lattices.items()
            if side**2 in curve[0]
        ]
        by_rate.errorbar(*np.transpose(points), marker="o", color=color, label=f"$L$ = {side}")
        for curve, style in zip(chains.values(), ("--", ":"), strict=True):
            by_rate.axhline(curve[1, curve[0] == side**2].item(), linestyle=style, color=color)
    by_rate.set(xlabel="mixing rate μ", xscale="log", ylim=(0, None))
    by_rate.xaxis.set_major_formatter("{x:g}")
    for ax in (by_size, by_rate):
        ax.set_ylabel(r"$\log_{10}$ mean lifetime")
        ax.spines[["top", "right"]].set_visible(False)
    by_size.legend(frameon=False, ncols=2, loc="upper right")
    by_rate.legend(frameon=False, loc="lower right")
    figure.savefig(FOLDER / "lifetimes.png", dpi=130)


def speed() -> Rows:
    """With the defaults, on one core."""
    tm.lattice.transition_time(PAPER.replace(side=15, mixing=1), rare=True, runs=2)  # compiles
    yield ["Side", "log10 lifetime", "Seconds"]
    for side in (20, 42):
        began = time.perf_counter()
        model = PAPER.replace(side=side, mixing=2)
        found = tm.lattice.transition_time(model, to=0.5, rare=True, rng=1, workers=1)
        seconds = time.perf_counter() - began
        yield [
            str(side),
            f"{found.log10_estimate:.2f} ± {found.log10_stderr:.2f}",
            f"{seconds:.0f}",
        ]
