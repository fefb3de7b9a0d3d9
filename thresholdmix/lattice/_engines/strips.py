"""A neighbourhood as a few 64-bit words of sites, each with a mask that has 1 at a neighbour."""

from __future__ import annotations

from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ...model import Lattice


@cache
def layout(neighbors: int, bits: int) -> list[tuple[int, int, int]]:
    """Each word's (row, column) step to its first site, and its mask, for sites of `bits` bits."""
    left, strips = sorted(Lattice(neighbors, neighbors).offsets), []
    while left:
        row, first = left[0]
        shifts = [bits * (b - first) for a, b in left if a == row and bits * (b - first) < 64]
        strips.append((row, first, sum(1 << shift for shift in shifts)))
        left = left[len(shifts) :]
    return strips


@intrinsic
def word_strips(_: Any, sites: Any, side: Any, neighbors: Any) -> Any:
    """Each word's (offset, mask). `neighbors` is a tuple of that length, so masks are constants."""
    strips, word = layout(len(neighbors), sites.dtype.bitwidth), ir.IntType(64)
    pair = types.UniTuple(types.int64, 2)
    result = types.UniTuple(pair, len(strips))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = [
            [builder.add(builder.mul(arguments[1], word(row)), word(column)), word(mask)]
            for row, column, mask in strips
        ]
        return context.make_tuple(
            builder, result, [context.make_tuple(builder, pair, own) for own in pairs]
        )

    return result(sites, types.int64, neighbors), generate
