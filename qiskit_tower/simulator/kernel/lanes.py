"""A 512-bit vector type for Numba. LLVM maps it to the widest registers that the CPU has."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model
from numpy.typing import NDArray

# Words of qubits are signed, because Numba turns a mix of signed and unsigned into floats.
Words = NDArray[np.int64]

# Numba's own annotations count the typing context among the arguments of a call.
intrinsic: Any = extending.intrinsic

WORDS = 8
_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, WORDS)
_HALVES = ir.VectorType(ir.IntType(32), 2 * WORDS)


class LanesType(types.Type):
    """Eight 64-bit words."""


_LANES = LanesType("lanes")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, type_: Any) -> None:
        super().__init__(manager, type_, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, values: Any, type_: Any = None) -> Any:
    items = context.make_array(signature.args[0])(context, builder, values[0]).data
    address = builder.gep(items, [values[1]])
    return address if type_ is None else builder.bitcast(address, type_.as_pointer())


def _splat(builder: Any, type_: Any, value: Any) -> Any:
    first = builder.insert_element(type_(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), type_.count)(None))


@intrinsic
def load(_: Any, words: Any, at: Any) -> Any:
    """The vector that starts at `words[at]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, _VECTOR), align=4)

    return _LANES(words, types.int64), emit


@intrinsic
def store(_: Any, words: Any, at: Any, lanes: Any) -> Any:
    """Write a vector from `words[at]` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values, _VECTOR), align=4)

    return types.void(words, types.int64, _LANES), emit


@intrinsic
def peek(_: Any, words: Any, at: Any) -> Any:
    """`words.flat[at]`, without Numba's test for a negative index."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        item = builder.load(_address(context, builder, signature, values))
        return context.cast(builder, item, words.dtype, types.int64)

    return types.int64(words, types.int64), emit


@intrinsic
def poke(_: Any, words: Any, at: Any, word: Any) -> Any:
    """Write `words.flat[at]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        item = context.cast(builder, values[2], types.int64, words.dtype)
        builder.store(item, _address(context, builder, signature, values))

    return types.void(words, types.int64, types.int64), emit


@intrinsic
def prefetch(_: Any, items: Any, at: Any) -> Any:
    """Start to bring `items.flat[at]` into the cache. It need not exist."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, number = (
            _address(context, builder, signature, values, ir.IntType(8)),
            ir.IntType(32),
        )
        type_ = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, type_, "llvm.prefetch.p0")
        builder.call(function, [address, number(0), number(3), number(1)])

    return types.void(items, types.int64), emit


@intrinsic
def repeat(_: Any, word: Any) -> Any:
    """The vector with one word in all places."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _splat(builder, _VECTOR, values[0])

    return _LANES(types.int64), emit


@intrinsic
def any_set(_: Any, lanes: Any) -> Any:
    """Whether a vector has a 1 bit."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.icmp_unsigned("!=", values[0], _VECTOR(None))
        packed = builder.bitcast(flags, ir.IntType(WORDS))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(_LANES), emit


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest 1 in a word that is not zero."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(types.int64), emit


@intrinsic
def weighted_sum(_: Any, a: Any, x: Any, b: Any, y: Any) -> Any:
    """a·x + b·y, for numbers a and b and vectors that hold floats."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        reals = ir.VectorType(ir.DoubleType(), WORDS)
        terms = [
            builder.fmul(_splat(builder, reals, factor), builder.bitcast(lanes, reals))
            for factor, lanes in (values[:2], values[2:])
        ]
        return builder.bitcast(builder.fadd(*terms), _VECTOR)

    return _LANES(types.float64, _LANES, types.float64, _LANES), emit


def _wordwise(instruction: str) -> Any:
    def operation(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*values)

        return _LANES(_LANES, _LANES), emit

    return intrinsic(operation)


both = _wordwise("and_")
either = _wordwise("or_")
differ = _wordwise("xor")
shift_up = _wordwise("shl")
shift_down = _wordwise("lshr")


@intrinsic
def repeat_half(_: Any, half: Any) -> Any:
    """The vector with one number in all its 32-bit halves of words."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = builder.trunc(values[0], _HALVES.element)
        return builder.bitcast(_splat(builder, _HALVES, number), _VECTOR)

    return _LANES(types.int64), emit


@intrinsic
def plus(_: Any, left: Any, right: Any) -> Any:
    """The sums of two vectors, half by half."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        halves = [builder.bitcast(value, _HALVES) for value in values]
        return builder.bitcast(builder.add(*halves), _VECTOR)

    return _LANES(_LANES, _LANES), emit


def _choosing(comparison: str) -> Any:
    def operation(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            halves = [builder.bitcast(value, _HALVES) for value in values]
            chosen = builder.select(builder.icmp_signed(comparison, *halves[:2]), *halves[2:])
            return builder.bitcast(chosen, _VECTOR)

        return _LANES(_LANES, _LANES, _LANES, _LANES), emit

    return intrinsic(operation)


# Half by half: the third vector where the first two compare so, and the fourth elsewhere.
where_equal = _choosing("==")
where_less = _choosing("<")
