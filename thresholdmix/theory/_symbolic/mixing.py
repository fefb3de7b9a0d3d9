"""The first-order effect of finite mixing as a formula."""

from __future__ import annotations

import numpy as np
import sympy

from ..._base import documented, symbols_in
from ...model import Model
from ...model._internal import Makeup, Response, ThresholdClasses
from .._mixing.first_order import law_terms, overlaps
from .formulas import require_formulas, y
from .mixing_law import MixingLaw, require_mixing_law
from .names import Names


@documented
def mixing_correction(model: Model) -> sympy.Expr:
    """Derive G(y), the coefficient of 1/μ in the drift of an infinite lattice.

    For numbers use `mixing_correction_at`.

    Parameters
    ----------
    model
        The model, on a `Lattice`. It may hold symbols. With one for the neighbours, it may be
        `WellMixed` too.

    Returns
    -------
    sympy.Expr
        G, in the symbol `theory.y`. For a symbolic n it holds ``o[j]``, for j from 1 to n: how
        many neighbours a site shares with its j-th neighbour.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> majority = tm.Model(tm.Constant(0.5), tm.Lattice(100, neighbors=4))
    >>> tm.theory.mixing_correction(majority).factor()
    -3*y**3*(y - 1)**3*(2*y - 1)*(84*y**2 - 84*y - 5)/10
    """
    require_formulas(model)
    n = getattr(model.population, "neighbors", None)
    if symbols_in(n):
        require_mixing_law(model)
        response = Response(model)
        return MixingLaw(
            response, response.thresholds._symbolic_split, n, Names.beside(model)
        ).total()
    classes = ThresholdClasses.symbolic(model, overlaps(model).total())
    start, settling = law_terms(Makeup.of(model), classes, np.array([y]))
    return start[0] + settling[0]
