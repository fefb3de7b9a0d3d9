"""Each lane's number of adopters: a base, plus a short counter that is held as planes.

A counter's range lies between the marks. So a run can reach a mark only by leaving that range,
which one plane shows for all lanes, and it stops at that very update.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...._base import Integers
from ...._base.compiled import (
    any_bit,
    inlined,
    keep_rolled,
    pack_bits,
    peek,
    poke,
    read,
    store,
    unpack_bits,
)
from .planes import Bytes, Masks
from .state import Lanes

#: A counter is a byte.
COUNTER_PLANES = 8


class Counters(NamedTuple):
    planes: Masks
    #: One vector, through which the planes are read and written.
    bytes: Bytes
    bases: Integers
    #: Counters range from 0 up to 2^this. One step beyond either end sets this plane's bit.
    overflow_plane: int
    #: The marks.
    lower: int
    upper: int


@inlined
def count_flips(planes: Masks, flips: Any, adopted: Any) -> None:
    """Count down where the person had `adopted`, and else up."""
    carry = flips
    for plane in range(COUNTER_PLANES):
        bits = read(planes, plane)
        store(planes, plane, bits ^ carry)
        carry &= bits ^ adopted  # a one carries on the way up, and a zero on the way down


@inlined
def read_counters(counters: Counters, lanes: Lanes) -> None:
    values = read(counters.bytes, 0) & 0
    for plane in range(COUNTER_PLANES):
        keep_rolled()
        values |= unpack_bits(read(counters.planes, plane)) & (1 << plane)
    store(counters.bytes, 0, values + 1)  # so that -1 fits into a byte
    shifted = counters.bytes[0].bytes
    for lane in range(len(lanes.runs)):
        poke(lanes.adopters, lane, peek(counters.bases, lane) + peek(shifted, lane) - 1)


@inlined
def center_counters(counters: Counters, lanes: Lanes) -> bool:
    """Lay each range around the adopters, as far as the marks allow. Say if a run is at a mark."""
    span = 1 << counters.overflow_plane
    values = counters.bytes[0].bytes
    for lane in range(len(lanes.runs)):
        adopters = peek(lanes.adopters, lane)
        base = min(max(adopters - span // 2, counters.lower + 1), counters.upper - span)
        poke(counters.bases, lane, base)
        poke(values, lane, np.uint8(adopters - base))
    live = pack_bits(read(lanes.is_live, 0))
    for plane in range(COUNTER_PLANES):
        keep_rolled()
        store(counters.planes, plane, pack_bits(read(counters.bytes, 0) & (1 << plane)) & live)
    return any_bit(read(counters.planes, counters.overflow_plane))
