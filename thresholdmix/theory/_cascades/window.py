"""The mean degrees at which a vanishing seed cascades on a Poisson random graph.

Someone with n neighbours is won by a single one with a chance v_n, and then passes the cascade on
to n - 1 others. It grows if the mean of (n - 1) v_n, over the ends of ties, is above 1.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ..._base import Floats, InputError, Range, documented
from ...ensemble._internal import Displayed, Recorded, Table, recorded
from ...model import Model, PoissonDegrees
from ...model._internal import Makeup, among_strangers, numeric, tree_rule, unweighted, what_is_seen
from .._mean_field.curve_roots import dips
from .._mean_field.landscape import root
from .recursion import won_by

_LARGEST_MEAN = 1000
# Poisson degrees beyond this do not matter at that mean.
_DEGREES = np.arange(1, 1500)


@documented
@dataclass(frozen=True, repr=False)
class CascadeWindow(Recorded, Displayed):
    """The mean degrees at which a vanishing seed sets off global cascades.

    Attributes
    ----------
    ranges : tuple
        Each stretch of such mean degrees, as (low, high). There is usually one, or none. The last
        ends in infinity if cascades still occur at a mean degree of 1,000.
    """

    ranges: tuple[Range, ...]
    approximation: str = "infinite Poisson random graph"
    notes: tuple[str, ...] = ()

    def _parts(self) -> Sequence[str | Table]:
        stretches = [
            f"between {low:.7g} and {high:.7g}" if high < math.inf else f"above {low:.7g}"
            for low, high in self.ranges
        ]
        where = f"mean degrees {', and '.join(stretches)}" if stretches else "no mean degree"
        return [f"A vanishing seed cascades at {where} ({self.approximation}).", *self.notes]


def require_vanishing_seed(model: Model) -> Model:
    if model.intervention and model.intervention.share != 0:
        raise InputError(
            "this is for a vanishing seed, which an intervention is not; use cascade_size"
        )
    return model


@documented
@recorded("theory")
def cascade_window(model: Model) -> CascadeWindow:
    """Find the mean degrees at which `cascade_condition` holds on a Poisson random graph.

    Below the window the graph is too sparse to carry a cascade. Above it, one adopter among so many
    neighbours wins too few.

    Parameters
    ----------
    model
        The model, irreversible and without mixing or noise. Its own population is not used.

    Returns
    -------
    CascadeWindow
        The window's ends, in its `ranges`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> watts = tm.Model(tm.Constant(0.18), tm.WellMixed(), irreversible=True)
    >>> ((low, high),) = tm.theory.cascade_window(watts).ranges
    >>> round(low, 6), round(high, 6)
    (1.020704, 5.764677)
    """
    tree_rule(require_vanishing_seed(unweighted(model)))
    makeup = Makeup.of(numeric(among_strangers(model, PoissonDegrees(1))), y0=0)
    seen = np.array([what_is_seen(1, n, model.absolute) for n in _DEGREES.tolist()])
    unprompted = float(won_by(makeup, np.zeros(1))[0])
    onward = (_DEGREES - 1) * (won_by(makeup, seen) - unprompted)

    def excesses(means: Floats) -> Floats:
        return stats.poisson.pmf(_DEGREES - 1, means[:, None]) @ onward - 1

    def excess(mean: float) -> float:
        return float(excesses(np.array([mean]))[0])

    # Below a mean of 1 no graph hangs together.
    grid = np.geomspace(0.5, _LARGEST_MEAN, 300)
    grid = np.union1d(grid, dips(excess, grid, excesses(grid)))
    grows = excesses(grid) > 0
    ends = [root(excess, grid[i], grid[i + 1]) for i in np.flatnonzero(np.diff(grows))]
    if grows[-1]:
        ends.append(math.inf)
    notes = []
    if unprompted > 1e-12:
        notes.append(
            f"A share of {unprompted:.3g} adopts with no adopter in sight, so no seed vanishes. "
            "The condition is then the first order only; cascade_size has the full answer."
        )
    return CascadeWindow(tuple(zip(ends[::2], ends[1::2], strict=True)), notes=tuple(notes))
