"""The first-order effect of finite mixing as a formula."""

from __future__ import annotations

import numpy as np
import sympy

from ..._base import documented
from ...model import Model
from ...model._internal import Makeup, ThresholdClasses
from .._mixing.first_order import law_terms, overlaps
from .formulas import require_formulas, y


@documented
def mixing_correction(model: Model) -> sympy.Expr:
    """Derive G(y), the coefficient of 1/μ in the drift of an infinite lattice.

    For numbers use `mixing_correction_at`.

    Parameters
    ----------
    model
        The model, on a `Lattice`. It may hold symbols.

    Returns
    -------
    sympy.Expr
        G, in the symbol `theory.y`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> majority = tm.Model(tm.Constant(0.5), tm.Lattice(100, neighbors=4))
    >>> tm.theory.mixing_correction(majority).factor()
    -3*y**3*(y - 1)**3*(2*y - 1)*(84*y**2 - 84*y - 5)/10
    """
    require_formulas(model)
    classes = ThresholdClasses.symbolic(model, overlaps(model).total())
    start, settling = law_terms(Makeup.of(model), classes, np.array([y]))
    return start[0] + settling[0]
