"""First passage of a birth-death chain, by recurrences of positive terms in logarithms.

`up` and `down` are the logarithms of the rates. Zero rates need no special treatment elsewhere.
"""

from __future__ import annotations

import numpy as np

from ..._base import Floats
from ..._base.compiled import kernel


@kernel
def log_step_times(up: Floats, down: Floats, times: Floats) -> None:
    """The mean time from each state to the one below: T_k = (1 + up_k T_(k+1)) / down_k."""
    above = 0.0
    for k in range(len(up) - 1, -1, -1):
        detours = -np.inf if up[k] == -np.inf else up[k] + above
        times[k] = above = np.logaddexp(0.0, detours) - down[k]


@kernel
def log_climbing_chances(up: Floats, down: Floats, chances: Floats) -> None:
    """The chance of getting from each state to the next before falling below the first."""
    failure = 0.0
    for k in range(len(up)):
        if up[k] == -np.inf:
            chances[k] = -np.inf
            failure = 0.0
        else:
            odds = down[k] + failure - up[k]
            chances[k] = -np.logaddexp(0.0, odds)
            failure = -np.logaddexp(0.0, -odds)


@kernel
def log_step_variances(up: Floats, down: Floats, times: Floats, variances: Floats) -> None:
    """The variances of those times. A step is a wait, then perhaps a detour and a fresh start."""
    above = -np.inf
    for k in range(len(up) - 1, -1, -1):
        total = np.logaddexp(up[k], down[k])
        variance = np.inf if times[k] == np.inf else -total - down[k]
        if up[k] > -np.inf and variance < np.inf:
            detour = up[k] - total + 2 * np.logaddexp(times[k], times[k + 1])
            variance = np.logaddexp(np.logaddexp(variance, detour), up[k] - down[k] + above)
        variances[k] = above = variance
