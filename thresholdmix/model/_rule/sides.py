"""What a person sees, and on which side of their threshold that lies.

Every level takes what is seen from here: on floats, fractions, symbols and arrays, and compiled
into the kernels. `side_of` places it against a single threshold or class. Against a whole
distribution, that distribution's own split does.
"""

from __future__ import annotations

from typing import Any

#: Where what is seen lies, against the threshold. They number the columns of a `Rule`.
BELOW, AT, ABOVE = range(3)
#: A weighted share this close to a threshold ties with it, since its sum is rounded.
ROUNDING = 1e-12


def what_is_seen(adopting: Any, watched: Any, absolute: bool) -> Any:
    """The share of those `watched` who adopt, or for `absolute` thresholds their number.

    Someone who watches nobody sees 0. In floats, k / n and a typed decimal are the same number
    exactly when the fractions are equal.
    """
    return adopting / (1 if absolute else (watched or 1))


def side_of(seen: Any, threshold: Any, slack: float = 0.0) -> Any:
    """`BELOW`, `AT` or `ABOVE`. It counts instead of branching, so that it serves arrays too."""
    gap = seen - threshold
    return BELOW + (gap >= -slack) + (gap > slack)
