"""Activation, drift and potential in numbers."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._base import Floats, documented, nonnegative_array
from ..model import Model
from ._mean_field.field import MeanField
from ._methods import Approximation


@documented
def activation_at(model: Model, y: ArrayLike) -> Floats:
    """Evaluate F_n(y), the chance that an update ends in adoption, to full relative precision.

    Parameters
    ----------
    y
        {shares}

    Returns
    -------
    float or ndarray
        F_n, in the shape of `y`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.WellMixed(neighbors=8))
    >>> tm.theory.activation_at(model, [0.25, 0.75]).round(4)
    array([0.136 , 0.7702])
    """
    return MeanField(model).activation(nonnegative_array("y", y, high=1))[()]


@documented
def drift_at(model: Model, y: ArrayLike, *, finite_mixing: bool | Approximation = False) -> Floats:
    """Evaluate the drift, dy/dt = F_n(y) - y.

    At finite mixing it is the drift once correlations have settled while y is held still. A run
    that
    moves lags behind that.

    Parameters
    ----------
    y
        {shares}

    Returns
    -------
    float or ndarray
        The drift, in the shape of `y`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(100))
    >>> tm.theory.drift_at(model, [0.6, 0.8]).round(4)
    array([-0.0283,  0.0268])
    """
    if not finite_mixing:
        return MeanField(model).drift(nonnegative_array("y", y, high=1))[()]
    from ._mixing.finite_mixing import FiniteMixing

    theory = FiniteMixing(model, finite_mixing)
    shares = nonnegative_array("y", y, high=1)
    return theory.drift(shares.ravel()).reshape(shares.shape)[()]


@documented
def potential_at(model: Model, y: ArrayLike) -> Floats:
    """Evaluate V(y), minus the integral of the drift from 0. Stable equilibria are its minima.

    Parameters
    ----------
    y
        {shares}

    Returns
    -------
    float or ndarray
        V, in the shape of `y`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(100))
    >>> tm.theory.potential_at(model, [0.675, 0.955]).round(4)
    array([0.0486, 0.0434])
    """
    return MeanField(model).potential(nonnegative_array("y", y, high=1))[()]
