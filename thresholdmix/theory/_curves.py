"""Activation, drift and potential in numbers."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._base import Floats, array
from ..model import Model
from ._mean_field.field import MeanField


def activation_at(model: Model, y: ArrayLike) -> Floats:
    """F_n(y), the chance that an update ends in adoption, to full relative precision.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.WellMixed(neighbors=8))
    >>> tm.theory.activation_at(model, [0.25, 0.75]).round(4)
    array([0.136 , 0.7702])
    """
    return MeanField(model).activation(array("y", y, high=1))[()]


def drift_at(model: Model, y: ArrayLike, *, finite_mixing: bool | str = False) -> Floats:
    """dy/dt = F_n(y) - y.

    With `finite_mixing`, as for `equilibria`, it is the drift once correlations have settled while
    y is held still. A run that moves lags behind that.
    """
    if finite_mixing:
        from ._mixing.finite_mixing import FiniteMixing

        return (
            FiniteMixing(model, finite_mixing)
            .drift(array("y", y, high=1).ravel())
            .reshape(np.shape(y))[()]
        )
    return MeanField(model).drift(array("y", y, high=1))[()]


def potential_at(model: Model, y: ArrayLike) -> Floats:
    """V(y), minus the integral of the drift from 0. Stable equilibria are its minima."""
    return MeanField(model).potential(array("y", y, high=1))[()]
