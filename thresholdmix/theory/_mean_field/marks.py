"""Where runs end, decided once for every level."""

from __future__ import annotations

import numpy as np

from ..._base import InputError, Range, share
from ...ensemble._internal import Marks
from ...model import Model
from ...model._internal import Makeup, for_equilibria, numeric
from .equilibria import well_mixed_equilibria
from .field import MeanField

#: Appendix B: a run is decided once it has come this much of the way to an equilibrium.
DECIDED = 0.85


def _stable_states(model: Model, y0: float | None = None) -> list[float]:
    plain = for_equilibria(numeric(model), "ask for a trajectory or a transition time")
    stable = well_mixed_equilibria(plain, y0=y0).stable
    if len(stable) < 2:
        found = f"only one, at y = {stable[0]:.4g}" if stable else "none"
        raise InputError(
            f"p+ needs two stable equilibria, but this model has {found}; follow its trajectory "
            "instead, or try more neighbors or a narrower spread of thresholds"
        )
    return stable


def outer_states(model: Model) -> tuple[float, float]:
    """The two stable equilibria of a bistable model."""
    stable = _stable_states(model)
    if len(stable) > 2:
        raise InputError(f"this needs just two stable equilibria, but the model has {len(stable)}")
    return stable[0], stable[1]


def shallow_side(model: Model) -> int:
    """1 if the upper of two wells is the shallower, and -1 if the lower is."""
    field = MeanField(for_equilibria(model, "use the paper's rule"))
    lower, upper = field.potential(np.array(outer_states(model)))
    return 1 if upper >= lower else -1


def outcome_marks(model: Model, y0: float) -> Marks:
    """The marks for p+, toward the nearest stable equilibrium on each side of the start."""
    y0 = share("y0", y0)
    stable = _stable_states(model, y0)
    after = Makeup.of(model, y0).start
    # Where an intervention alone carries adoption past a state, the marks are laid from y0.
    start = after if stable[0] < after < stable[-1] else y0
    below = [y for y in stable if y < start]
    above = [y for y in stable if y > start]
    if not (below and above):
        converted = "" if after == y0 else f", which the intervention makes {after:g}"
        raise InputError(
            f"p+ needs a y0 between the stable equilibria {stable[0]:.6g} and {stable[-1]:.6g}, "
            f"not {y0:g}{converted}; from outside them, ask for a trajectory or a transition time"
        )
    return Marks(start + DECIDED * (below[-1] - start), start + DECIDED * (above[0] - start))


def undecided_starts(model: Model) -> Range:
    """The range of y0 that an intervention leaves between the two stable equilibria."""
    low, high = outer_states(model)
    push = Makeup.of(model).push
    if high - push <= 0 or low - push >= 1:
        raise InputError("the intervention alone decides the outcome, whatever the start")
    return max(low - push, 0), min(high - push, 1)


def transition_marks(model: Model, y0: float, to: float | None) -> tuple[float, Marks]:
    """The goal, by default the nearest unstable equilibrium, and the mark that stands for it."""
    y0 = share("y0", y0)
    if to is None:
        unstable = well_mixed_equilibria(for_equilibria(model, "give `to`"), y0=y0).unstable
        if not unstable:
            raise InputError("this model has no unstable equilibrium to aim for; give `to`")
        to = min(unstable, key=lambda y: abs(y - y0))
    to = share("to", to)
    if to == y0:
        return to, Marks(lower=1.0)
    return to, Marks(lower=to) if to < y0 else Marks(upper=to)
