"""What numba lacks: vectors of integers, unaligned loads, bit counts and prefetching.

A vector's width is fixed by the code and not by the processor. LLVM maps it onto whatever
registers there are, so results are the same on every machine.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

_BYTE, _INT, _WORD = ir.IntType(8), ir.IntType(32), ir.IntType(64)


class Vector(types.Type):
    def __init__(self, width: int, item: Any) -> None:
        self.width, self.item = width, item
        super().__init__(f"Vector({width} x {item})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(
            manager, vector, ir.VectorType(ir.IntType(vector.item.bitwidth), vector.width)
        )


def _address(context: Any, builder: Any, signature: Any, arguments: Any, target: Any) -> Any:
    """The first two arguments, an array and an index, as a pointer to `target`."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), target.as_pointer())


def _spread(builder: Any, word: Any, width: int) -> Any:
    empty = ir.Constant(ir.VectorType(word.type, width), None)
    first = builder.insert_element(empty, word, _INT(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INT, width), None))


@intrinsic
def load(_: Any, array: Any, index: Any, width: Any) -> Any:
    """The vector at array[index]. `width` is a tuple of that length, so that it is a constant."""
    vector = Vector(len(width), array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target = context.get_value_type(vector)
        return builder.load(_address(context, builder, signature, arguments, target), align=8)

    return vector(array, index, width), generate


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target = _address(context, builder, signature, arguments, arguments[2].type)
        builder.store(arguments[2], target, align=8)

    return types.void(array, index, vector), generate


@intrinsic
def load_word(_: Any, array: Any, index: Any) -> Any:
    """The eight bytes that begin at array[index]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, _WORD), align=1)

    return types.int64(array, index), generate


@intrinsic
def store_word(_: Any, array: Any, index: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target = _address(context, builder, signature, arguments, _WORD)
        builder.store(arguments[2], target, align=1)

    return types.void(array, index, types.int64), generate


@intrinsic
def peek(_: Any, array: Any, index: Any) -> Any:
    """array[index] as a signed integer, without the test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        item = context.get_data_type(array.dtype)
        value = builder.load(_address(context, builder, signature, arguments, item))
        return context.cast(builder, value, array.dtype, types.int64)

    return types.int64(array, index), generate


@intrinsic
def poke(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index] = value, without the test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        item = context.cast(builder, arguments[2], value, array.dtype)
        builder.store(item, _address(context, builder, signature, arguments, item.type))

    return types.void(array, index, value), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, _BYTE)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INT(0), _INT(3), _INT(1)])

    return types.void(array, index), generate


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), generate


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit, or 64 if there is none."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.int64(types.int64), generate


@intrinsic
def any_bit(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = builder.bitcast(arguments[0], ir.IntType(vector.item.bitwidth * vector.width))
        return builder.icmp_unsigned("!=", whole, whole.type(0))

    return types.boolean(vector), generate


@intrinsic
def stay_apart(_: Any) -> Any:
    """Keep the calling function from being inlined, so that its loop has all the registers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.function.attributes.add("noinline")

    return types.void(), generate


def _elementwise(emit: Callable[[Any, Any, Any], Any]) -> Any:
    """A function of a vector on the left, and a vector or an integer on the right."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            other = arguments[1]
            if not isinstance(right, Vector):
                other = _spread(builder, context.cast(builder, other, right, left.item), left.width)
            return emit(builder, arguments[0], other)

        return left(left, right), generate

    return apply


@_elementwise
def less(builder: Any, left: Any, right: Any) -> Any:
    """All ones where left < right, both taken as unsigned."""
    return builder.sext(builder.icmp_unsigned("<", left, right), left.type)


@_elementwise
def high_product(builder: Any, left: Any, right: Any) -> Any:
    """The upper half of the product of 32-bit integers."""
    wide = ir.VectorType(_WORD, left.type.count)
    product = builder.mul(builder.zext(left, wide), builder.zext(right, wide))
    return builder.trunc(builder.lshr(product, _spread(builder, _WORD(32), wide.count)), left.type)


def _define(name: str, instruction: str) -> None:
    apply = _elementwise(lambda builder, left, right: getattr(builder, instruction)(left, right))
    for form in (f"__{name}__", f"__i{name}__"):
        overload(getattr(operator, form))(
            lambda left, right: (
                (lambda left, right: apply(left, right)) if isinstance(left, Vector) else None
            )
        )


for _name in ("add", "mul", "xor"):
    _define(_name, _name)
for _pair in (("and", "and_"), ("or", "or_"), ("lshift", "shl"), ("rshift", "lshr")):
    _define(*_pair)
