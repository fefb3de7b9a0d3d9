"""How fast but finite mixing moves the equilibria."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._base import documented
from ...ensemble._internal import Displayed, Recorded, Table, recorded
from ...model import Model
from .._mean_field.equilibria import well_mixed_equilibria
from .._mean_field.field import MeanField
from .first_order import FIRST_ORDER, correction_terms, settling_rate


@dataclass(frozen=True)
class MixingShift:
    """Where an equilibrium lies under fast mixing: at y + shift / μ.

    Attributes
    ----------
    y : float
        The equilibrium of the mean field.
    stable : bool
        Whether it is stable.
    shift : float
        The coefficient of 1/μ.
    crossing_shift : float or None
        For an unstable one, the same for the start that gives even odds. It differs because at the
        start, states do not yet depend on thresholds. It is None if an intervention makes them.
    """

    y: float
    stable: bool
    shift: float
    crossing_shift: float | None


@documented
@dataclass(frozen=True, repr=False)
class MixingShifts(Recorded, Displayed):
    """How fast mixing moves the equilibria.

    Attributes
    ----------
    shifts : tuple of MixingShift
        One for each equilibrium that is no double root, rising in y.
    """

    shifts: tuple[MixingShift, ...]
    approximation: str = FIRST_ORDER
    notes: tuple[str, ...] = ()

    def _parts(self) -> Sequence[str | Table]:
        def law(y: float, shift: float | None) -> str:
            if shift is None:
                return ""
            return f"{y:.7f} {'+' if shift >= 0 else '-'} {abs(shift):.5g} / μ"

        rows = [
            [law(p.y, p.shift), "stable" if p.stable else "unstable", law(p.y, p.crossing_shift)]
            for p in self.shifts
        ]
        return [
            f"Equilibria ({self.approximation})",
            Table(["y", "stability", "crossing point"], rows),
            *self.notes,
        ]


@documented
@recorded("theory")
def mixing_shifts(model: Model) -> MixingShifts:
    """Find how finite mixing moves each equilibrium and crossing point, to first order in 1/μ.

    Parameters
    ----------
    model
        The model, on a `Lattice`.

    Returns
    -------
    MixingShifts
        The coefficients of 1/μ, in its `shifts`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(100))
    >>> lower, tipping, upper = tm.theory.mixing_shifts(model).shifts
    >>> round(tipping.shift, 6), round(upper.shift, 7)
    (0.026662, -0.0054416)
    """
    field = MeanField(model)
    sets_in = float(settling_rate(field.response.rule))
    shifts = []
    for point in well_mixed_equilibria(model):
        start, settling = correction_terms(model, point.y).tolist()
        rate = float(field.slope(np.array([point.y]))[0])
        if point.stability in ("stable", "unstable") and abs(rate) > 1e-9:
            shift = -(start + settling) / rate
            crossing = None
            if not (point.stable or field.makeup.by_threshold):
                # `settling` sets in as 1 - exp(-sets_in t), and a push at t counts exp(-rate t).
                crossing = shift + settling / (rate + sets_in)
            shifts.append(MixingShift(point.y, point.stable, shift, crossing))
    return MixingShifts(tuple(shifts), notes=field.start_notes)
