"""A 512-bit vector type for Numba. LLVM maps it to the widest registers that the CPU has."""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, register_model

# Numba's own annotations count the typing context among the arguments of a call.
intrinsic: Any = extending.intrinsic

WORDS = 8
_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, WORDS)


class LanesType(types.Type):
    """Eight 64-bit words."""


_LANES = LanesType("lanes")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, type_: Any) -> None:
        super().__init__(manager, type_, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    words = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(words, [values[1]]), _VECTOR.as_pointer())


def _splat(builder: Any, type_: Any, value: Any) -> Any:
    first = builder.insert_element(type_(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WORDS)(None))


@intrinsic
def load(_: Any, words: Any, at: Any) -> Any:
    """The vector that starts at `words[at]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _LANES(words, types.int64), emit


@intrinsic
def store(_: Any, words: Any, at: Any, lanes: Any) -> Any:
    """Write a vector from `words[at]` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=8)

    return types.void(words, types.int64, _LANES), emit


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
