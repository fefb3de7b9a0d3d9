"""The equilibria, well mixed or at a finite mixing rate."""

from __future__ import annotations

from .._base import InputError, documented
from ..ensemble._internal import recorded
from ..model import Model
from ._mean_field.equilibria import Equilibria, Equilibrium, well_mixed_equilibria
from ._methods import Approximation


@documented
@recorded("theory")
def equilibria(
    model: Model, *, digits: int | None = None, finite_mixing: bool | Approximation = False
) -> Equilibria:
    """Find all equilibria of the mean field, with their stability.

    For a finite neighbourhood their number is proved in exact or interval arithmetic. Where that
    cannot be done, the result says why.

    Parameters
    ----------
    digits
        If given, each y is an ``mpmath.mpf`` with so many significant digits, and not a float.

    Returns
    -------
    Equilibria
        A sequence, rising in y. Its `stable` and `unstable` list the values alone.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(100))
    >>> [(round(point.y, 4), point.stability) for point in tm.theory.equilibria(model)]
    [(0.0089, 'stable'), (0.6752, 'unstable'), (0.9554, 'stable')]
    """
    if finite_mixing:
        return _at_finite_mixing(model, finite_mixing, digits)
    return well_mixed_equilibria(model, digits)


def _at_finite_mixing(model: Model, kind: bool | Approximation, digits: int | None) -> Equilibria:
    from ._mixing.finite_mixing import FiniteMixing

    if digits is not None:
        raise InputError("the finite-mixing theory is approximate, so it cannot honour digits")
    theory = FiniteMixing(model, kind)
    points = tuple(
        Equilibrium(round(y, 7), stable, "stable" if stable else "unstable")
        for y, stable in theory.rests()
    )
    approximation = f"{theory.approximation}, at mixing {float(model.mixing):g}"
    notes = theory.notes(float(model.mixing))
    return Equilibria(points, proved=False, approximation=approximation, notes=notes)
