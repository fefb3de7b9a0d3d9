"""Where runs end, decided once for every level."""

from __future__ import annotations

from ..._base import InputError, share
from ...ensemble._internal import Marks
from ...model import Model
from ...model._internal import extensions, unweighted
from .._curves import potential_at
from .equilibria import well_mixed_equilibria

#: Appendix B: a run is decided once it has come this much of the way to an equilibrium.
DECIDED = 0.85


def _guide(model: Model, remedy: str) -> Model:
    """The mean field that sets the marks. Clocks and starts do not move its equilibria."""
    guide = unweighted(model).replace(updating="random", intervention=None)
    held = model.intervention and model.intervention.committed
    if beyond := [*extensions(guide).values(), *["committed converts"] * bool(held)]:
        raise InputError(
            f"there are no mean-field equilibria to aim for with {' or '.join(beyond)}; {remedy}"
        )
    return guide


def _stable_states(model: Model) -> list[float]:
    stable = well_mixed_equilibria(
        _guide(model, "ask for a trajectory or a transition time")
    ).stable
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
    lower, upper = potential_at(_guide(model, "use the paper's rule"), outer_states(model))
    return 1 if upper >= lower else -1


def outcome_marks(model: Model, y0: float) -> Marks:
    """The marks for p+, toward the nearest stable equilibrium on each side of `y0`."""
    y0, stable = share("y0", y0), _stable_states(model)
    below, above = [y for y in stable if y < y0], [y for y in stable if y > y0]
    if not (below and above):
        raise InputError(
            f"p+ needs a y0 between the stable equilibria {stable[0]:.6g} and {stable[-1]:.6g}, "
            f"not {y0:g}; from outside them, ask for a trajectory or a transition time"
        )
    return Marks(y0 + DECIDED * (below[-1] - y0), y0 + DECIDED * (above[0] - y0))


def transition_marks(model: Model, y0: float, to: float | None) -> tuple[float, Marks]:
    """The goal, by default the nearest unstable equilibrium, and the mark that stands for it."""
    y0 = share("y0", y0)
    if to is None:
        unstable = well_mixed_equilibria(_guide(model, "give `to`")).unstable
        if not unstable:
            raise InputError("this model has no unstable equilibrium to aim for; give `to`")
        to = min(unstable, key=lambda y: abs(y - y0))
    to = share("to", to)
    if to == y0:
        return to, Marks(lower=1.0)
    return to, Marks(lower=to) if to < y0 else Marks(upper=to)
