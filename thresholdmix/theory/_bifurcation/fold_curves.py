"""Folds in the plane of two parameters.

Scans across the plane give first points, from which each curve is continued. In (y, first, second)
a fold curve is smooth even at a cusp, which shows as a change of sign of the drift's curvature.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._base import Floats, InputError, Range, Symbolic, documented
from ...ensemble._internal import Displayed, Recorded, Table, counted, recorded
from ...model import Model
from ...model._internal import distribution_of, sees_everybody
from .._mean_field.equilibria import WELL_MIXED
from .._methods import Approximation
from .continuation import Equations, trace
from .family import TYPICAL, parameter_name, search_range
from .mixing_plane import MixingPlane, mixing_plane
from .plane import Cusp, ParameterCurve, Plane

_ON_A_CURVE = 0.02


_NOT_SMOOTH = "The drift is not smooth, so some curves are given only where the scans cross them."


@documented
@dataclass(frozen=True, repr=False, eq=False)
class FoldCurves(Recorded, Displayed):
    """The folds in the plane of two parameters.

    Attributes
    ----------
    vary : tuple of str
        The two parameters' names.
    between : tuple
        The range of each that was searched.
    folds : tuple of ParameterCurve
        The curves on which two equilibria meet.
    cusps : tuple of Cusp
        Where two of those curves meet.
    equal_depth : tuple of ParameterCurve
        Where neighbouring wells are equally deep.
    digits : int
        How many digits of a cusp are known.
    """

    vary: tuple[str, str]
    between: tuple[Range, Range]
    folds: tuple[ParameterCurve, ...]
    cusps: tuple[Cusp, ...]
    equal_depth: tuple[ParameterCurve, ...]
    approximation: str = WELL_MIXED
    notes: tuple[str, ...] = ()
    digits: int = 14

    def _parts(self) -> Sequence[str | Table]:
        ranges = zip(self.vary, self.between, strict=True)
        spans = [f"{name} from {low:g} to {high:g}" for name, (low, high) in ranges]
        found = f"{counted(len(self.folds), 'fold curve')} and {counted(len(self.cusps), 'cusp')}"
        rows = [
            [f"{x:.{self.digits}g}" for x in (cusp.first, cusp.second, cusp.y)]
            for cusp in self.cusps
        ]
        table = Table([*self.vary, "y"], rows) if rows else ""
        return [f"{found} in {' and '.join(spans)} ({self.approximation})", table, *self.notes]


@documented
@recorded("theory")
def fold_curves(
    model: Model,
    first: str | Symbolic,
    second: str | Symbolic,
    *,
    between: tuple[Range | None, Range | None] = (None, None),
    finite_mixing: bool | Approximation = False,
    progress: bool | None = None,
) -> FoldCurves:
    """Trace the folds in two parameters, with their cusps and the line of equally deep wells.

    If one of them is the mixing rate, the folds are those of the finite-mixing theory. It gives
    about three digits, takes some seconds, and has no depth of a well.

    Parameters
    ----------
    first, second
        Names from `Model.parameters`, or the symbols that stand in their place.
    between
        The range to search for each. None stands for a wide one, or beside the mixing rate for one
        around the well-mixed folds.
    finite_mixing
        Where the mixing rate varies, the approximation to use in place of the best one.

    Returns
    -------
    FoldCurves
        The curves and the `cusps`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.WellMixed(neighbors=4))
    >>> (cusp,) = tm.theory.fold_curves(model, "mean", "sd").cusps
    >>> round(cusp.first, 12), round(cusp.second, 12)
    (0.5, 0.323126856045)
    """
    names = parameter_name(model, first), parameter_name(model, second)
    if names[0] == names[1] or len(between) != 2:
        raise InputError("fold curves need two different parameters, and a range for each")
    if "mixing" in names:
        return folds_with_mixing(mixing_plane(model, names, between, finite_mixing, progress))
    if finite_mixing:
        raise InputError("fold curves take finite mixing only as one of their two parameters")
    spans = search_range(model, names[0], between[0]), search_range(model, names[1], between[1])
    if sees_everybody(model) and not distribution_of(model)._knows_density:
        raise InputError(
            "on the complete graph, fold curves need the thresholds' density; give their class a "
            "method pdf"
        )
    plane = Plane(model, names, spans)
    depths = _traced(plane.at_equal_depth, plane.depth_seeds(), _wells_are_apart)
    return replace(
        _folds_in(plane, plane.field(TYPICAL, TYPICAL).notes),
        equal_depth=tuple(map(plane.curve, depths)),
        # On the complete graph, the curvature may come from differences.
        digits=10 if sees_everybody(model) else 14,
    )


def folds_with_mixing(plane: MixingPlane) -> FoldCurves:
    return replace(
        _folds_in(plane, plane.notes), approximation=plane.theory.approximation, digits=3
    )


def _folds_in(plane: Plane, notes: tuple[str, ...]) -> FoldCurves:
    folds = _traced(plane.at_fold, plane.fold_seeds(), lambda _: True)
    if any(len(curve) == 1 for curve in folds):
        notes = (_NOT_SMOOTH, *notes)
    return FoldCurves(
        vary=plane.names,
        between=plane.spans,
        folds=tuple(map(plane.curve, folds)),
        cusps=tuple(cusp for curve in folds for cusp in plane.cusps(curve)),
        equal_depth=(),
        notes=notes,
    )


def _wells_are_apart(point: Floats) -> bool:
    lower, upper = point[2:]
    return upper - lower > 1e-3


def _traced(
    equations: Equations, seeds: Iterable[Floats], inside: Callable[[Floats], bool]
) -> list[Floats]:
    curves: list[Floats] = []
    for seed in seeds:
        if not any(np.linalg.norm(curve - seed, axis=1).min() < _ON_A_CURVE for curve in curves):
            smooth = np.abs(equations(seed)).max() < 1e-7
            curves.append(trace(equations, seed, inside) if smooth else seed[None])
    return curves
