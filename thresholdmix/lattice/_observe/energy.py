"""The Ising energy of the paper's Appendix A."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ..._base import Floats, InputError, documented
from ...model import Model
from .._engines.methods import square_lattice


@documented
def energy(model: Model, states: ArrayLike, thresholds: ArrayLike) -> Floats:
    """Compute the Ising energy, which no update can raise. Exchanges can.

    With spins s = 2 * state - 1, n neighbours and d_i of them at site i, it is::

        H = -sum_i sum_(j next to i) s_i s_j / (2 n) + sum_i (d_i / n) (2 T_i - 1) s_i

    On a periodic lattice d_i = n, and this is Appendix A's Hamiltonian. At an open edge the field
    must be weighted by the degree, or the update rule does not follow from it.

    Parameters
    ----------
    model
        {lattice_model}
    states, thresholds
        Indexed by [..., row, column], as in `Snapshots`.

    Returns
    -------
    float or ndarray
        One energy for each picture.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(20))
    >>> run = tm.lattice.snapshots(model, y0=0.5, times=[0, 5], rng=1)
    >>> before, after = tm.lattice.energy(model, run.states, run.thresholds)
    >>> bool(after < before)
    True
    """
    lattice = square_lattice(model)
    states = np.asarray(states)
    thresholds = np.asarray(thresholds, float)
    shape = lattice.side, lattice.side
    if states.shape[-2:] != shape or thresholds.shape not in (shape, states.shape):
        raise InputError(f"states and thresholds must end in the lattice's shape, {shape}")
    if not np.isin(states, (0, 1)).all():
        raise InputError("states must be 0 or 1")
    width = 2 * lattice.radius + 1
    leading_axes = (1,) * (states.ndim - 2)
    stencil = np.zeros((*leading_axes, width, width))
    stencil[..., *(np.transpose(lattice.offsets) + lattice.radius)] = 1
    spins = 2.0 * states - 1
    mode = "wrap" if lattice.periodic else "constant"
    around = ndimage.correlate(spins, stencil, mode=mode)
    degrees = ndimage.correlate(np.ones_like(spins), stencil, mode=mode)
    terms = spins * (degrees * (2 * thresholds - 1) - around / 2)
    return terms.sum(axis=(-2, -1)) / lattice.neighbors
