"""The first-order effect of finite mixing as a formula."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from ..._base import to_sympy
from ...model import Model
from ...model._internal import ThresholdClasses, seen_shares
from .._mixing.first_order import law_terms, overlaps
from .formulas import threshold_cdf, y


def mixing_correction(model: Model) -> Any:
    """G(y) of `mixing_correction_at` as a SymPy expression. The thresholds may hold symbols."""
    threshold_cdf(model)
    n, thresholds = overlaps(model).total(), model.thresholds
    edges = [to_sympy(0)]
    for share in (to_sympy(Fraction(k, n)) for k in range(n + 1)):
        up_to = thresholds._cdf_expression(share)
        edges += [up_to - thresholds._mass_expression(share), up_to]
    weights = np.diff(np.array([*edges, to_sympy(1)], object))
    ranks = np.flatnonzero([weight != 0 for weight in weights])
    classes = ThresholdClasses(seen_shares(n), ranks, weights[ranks])
    start, settling = law_terms(model, classes, np.array([y]))
    return start[0] + settling[0]
