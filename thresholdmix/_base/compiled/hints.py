"""Hints to the compiler. They change how fast a kernel is, and never what it computes."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def likely(_: Any, condition: Any) -> Any:
    """The condition, with a hint to lay out the code for its being true."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flag = arguments[0].type
        kind = ir.FunctionType(flag, [flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(function, [arguments[0], cgutils.true_bit])

    return types.boolean(types.boolean), generate


@intrinsic
def keep_rolled(_: Any) -> Any:
    """Keep the loop that calls this from being unrolled or vectorised, at no cost of its own.

    For a short loop over scattered places, either is slower to run and much slower to compile.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)

    return types.void(), generate


@intrinsic
def opaque(_: Any, number: Any) -> Any:
    """The integer, with its value hidden from the optimiser."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = arguments[0].type
        return builder.asm(ir.FunctionType(word, [word]), "", "=r,0", arguments, side_effect=False)

    return types.int64(types.int64), generate


@intrinsic
def either(_: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """One of two integers, without a branch: for a condition that cannot be predicted."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.int64(types.boolean, types.int64, types.int64), generate


@intrinsic
def stay_apart(_: Any) -> Any:
    """Keep the calling function from being inlined, so that its loop has all the registers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.function.attributes.add("noinline")

    return types.void(), generate
