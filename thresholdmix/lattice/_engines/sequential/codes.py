"""People's codes in either of two sizes, so that one compiled kernel serves both."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._base import Integers
from ...._base.compiled import inlined, peek, poke
from ....model._internal import ADOPTS


class Codes(NamedTuple):
    """By place. One of the two is empty."""

    #: A byte each.
    narrow: Integers
    wide: Integers

    @classmethod
    def of(cls, codes: Integers) -> Codes:
        """They share the memory of the contiguous `codes`."""
        if codes.dtype == np.uint8:
            return cls(codes.ravel(), np.zeros(0, np.uint32))
        return cls(np.zeros(0, np.uint8), codes.ravel())


@inlined
def of_run(codes: Codes, run: int, size: int) -> Codes:
    places = slice(run * size, (run + 1) * size)
    return Codes(codes.narrow[places], codes.wide[places])


@inlined
def code_at(codes: Codes, place: int) -> int:
    return peek(codes.wide, place) if len(codes.wide) else peek(codes.narrow, place)


@inlined
def set_code(codes: Codes, place: int, code: int) -> None:
    if len(codes.wide):
        poke(codes.wide, place, code)
    else:
        poke(codes.narrow, place, code)


@inlined
def count_adopters(codes: Codes) -> int:
    adopters = 0
    for place in range(len(codes.narrow)):
        adopters += peek(codes.narrow, place) & ADOPTS
    for place in range(len(codes.wide)):
        adopters += peek(codes.wide, place) & ADOPTS
    return adopters


@inlined
def copy_codes(source: Codes, target: Codes) -> None:
    for place in range(len(source.narrow)):
        poke(target.narrow, place, peek(source.narrow, place))
    for place in range(len(source.wide)):
        poke(target.wide, place, peek(source.wide, place))
