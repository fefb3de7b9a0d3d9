"""Each lane's number of adopters: a base, plus a counter of one byte.

A counter's range lies between the marks. So a run can reach a mark only by leaving that range,
which one comparison shows for all lanes, and it stops at that very update.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...._base import Integers
from ...._base.compiled import any_bit, inlined, less, narrow, widen
from .planes import Bytes

#: Ranges begin at 1, so that a byte can show a step beyond either end.
LONGEST_SPAN = 254


class Counters(NamedTuple):
    #: One vector.
    bytes: Bytes
    bases: Integers
    #: A counter is in range from 1 to `span`, and the adopters then lie between the two marks.
    span: int
    lower: int
    upper: int


@inlined
def counted(values: Any, flips: Any, adopted: Any) -> Any:
    """The counters after `flips`: one down where the person had `adopted`, and else one up."""
    return values + ((widen(adopted) | 1) & widen(flips))


@inlined
def any_out_of_range(values: Any, span: int) -> bool:
    return any_bit(~narrow(less(values + -1, span)))


@inlined
def read_counters(counters: Counters, adopters: Integers) -> None:
    values = counters.bytes[0].bytes
    for lane in range(len(values)):
        adopters[lane] = counters.bases[lane] + np.int64(values[lane])


@inlined
def center_counters(counters: Counters, adopters: Integers) -> None:
    """Lay each range around the `adopters`, as far as the marks allow."""
    span = counters.span
    values = counters.bytes[0].bytes
    for lane in range(len(values)):
        base = min(max(adopters[lane] - span // 2, counters.lower), counters.upper - 1 - span)
        counters.bases[lane] = base
        # Only an idle lane can be out of range here, and it must not seem so.
        values[lane] = min(max(adopters[lane] - base, 1), span)
