"""What the kernels need from LLVM and numba does not offer: raw pointers and SIMD values.

Nothing here checks bounds. Kernels take every array, scratch included, as an argument, which keeps
it alive while pointers to it are in use. No fast-math flag is set, so rounding is repeatable.

numba's cache watches only a kernel's own file: after editing this one, delete `__pycache__`.
"""

import operator
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
)
from numpy.typing import NDArray

# These exist only in compiled code.
Pointer: TypeAlias = Any
Lanes: TypeAlias = Any  # LANES doubles, with + - * / acting on each.
Bits: TypeAlias = Any  # A set of the positions below SET_SIZE, with & and ^.

LANES = 8
SET_WORDS = 4
SET_SIZE = 64 * SET_WORDS

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Untyped, because numba's stubs are incomplete and differ between releases.
numba: Any = import_module("numba")
types = numba.types
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)


def kernel(function: _Function) -> _Function:
    """Compiles a function that Python calls."""
    compiler = numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    return cast(_Function, compiler(function))


def routine(function: _Function) -> _Function:
    """Compiles a function into the kernels that call it, and so into their caches."""
    compiler = numba.extending.register_jitable(error_model="numpy", forceinline=True)
    return cast(_Function, compiler(function))


def aligned_zeros(count: int, dtype: type[np.generic] = np.float64) -> NDArray[Any]:
    """8-byte zeros that start on a cache line, so that no SIMD value straddles two."""
    padded = np.zeros(count + 8, dtype)
    first = -padded.ctypes.data % 64 // 8
    return padded[first : first + count]


class _Vector(types.Type):  # type: ignore[misc, name-defined]
    def __init__(self, name: str, layout: Any) -> None:
        super().__init__(name)
        self.layout = layout


def _vector_model(manager: Any, vector: _Vector) -> Any:
    return models.PrimitiveModel(manager, vector, vector.layout)


register_model(_Vector)(_vector_model)
_LANES = _Vector("ictalwatch.Lanes", ir.VectorType(ir.DoubleType(), LANES))
_BITS = _Vector("ictalwatch.Bits", ir.VectorType(_INT64, SET_WORDS))


def _define_operator(function: Any, vector: _Vector, instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        return vector if left == right == vector else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments)

    type_callable(function)(lambda context: result_type)
    lower_builtin(function, vector, vector)(emit)


_define_operator(operator.add, _LANES, "fadd")
_define_operator(operator.sub, _LANES, "fsub")
_define_operator(operator.mul, _LANES, "fmul")
_define_operator(operator.truediv, _LANES, "fdiv")
_define_operator(operator.and_, _BITS, "and_")
_define_operator(operator.xor, _BITS, "xor")


def _primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(definition))


def _emits(signature: Any, emit: Callable[..., Any]) -> Any:
    return signature, lambda context, builder, _, arguments: emit(builder, *arguments)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, prototype, f"llvm.{name}")
    return builder.call(function, arguments)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT32, len(order))(order))


def _vector_at(builder: Any, address: Any, index: Any, vector: _Vector) -> Any:
    return builder.bitcast(builder.gep(address, [index]), vector.layout.as_pointer())


@_primitive
def pointer(typing: Any, array: Any, index: Any) -> Any:
    """The address of a flat index in a C-ordered array, or of an index beyond another pointer."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = arguments[0]
        if isinstance(array, types.Array):
            address = context.make_array(array)(context, builder, address).data
        return builder.gep(address, [arguments[1]])

    return types.CPointer(array.dtype)(array, types.intp), emit


@_primitive
def variable(typing: Any, constant: Any) -> Any:
    """Hides an integer constant from numba, which would compile a routine anew for each value."""
    return _emits(types.intp(types.intp), lambda builder, value: value)


@_primitive
def choose(typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """One of two integers, without a branch that the processor would mispredict."""

    def emit(builder: Any, *arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return _emits(types.intp(types.boolean, types.intp, types.intp), emit)


@_primitive
def load(typing: Any, address: Any, index: Any) -> Any:
    """Lanes from doubles, or Bits from 64-bit integers."""
    vector = {types.float64: _LANES, types.int64: _BITS}[address.dtype]
    return _emits(
        vector(address, types.intp),
        lambda builder, *place: builder.load(
            _vector_at(builder, place[0], place[1], vector), align=8
        ),
    )


@_primitive
def store(typing: Any, address: Any, index: Any, vector: Any) -> Any:
    def emit(builder: Any, base: Any, offset: Any, value: Any) -> None:
        builder.store(value, _vector_at(builder, base, offset, vector), align=8)

    return _emits(types.void(address, types.intp, vector), emit)


@_primitive
def store_int32(typing: Any, address: Any, index: Any, lanes: Any) -> Any:
    """Stores lanes that hold whole numbers."""
    layout = ir.VectorType(_INT32, LANES)

    def emit(builder: Any, base: Any, offset: Any, value: Any) -> None:
        place = builder.bitcast(builder.gep(base, [offset]), layout.as_pointer())
        builder.store(builder.fptosi(value, layout), place, align=4)

    return _emits(types.void(types.CPointer(types.int32), types.intp, _LANES), emit)


@_primitive
def look_up(typing: Any, table: Any, indices: Any) -> Any:
    """`table[indices[lane]]` in each lane."""

    def emit(builder: Any, base: Any, offsets: Any) -> Any:
        lanes = _LANES.layout(None)
        for lane in map(_INT32, range(LANES)):
            offset = builder.load(builder.gep(offsets, [lane]))
            lanes = builder.insert_element(lanes, builder.load(builder.gep(base, [offset])), lane)
        return lanes

    return _emits(_LANES(table, indices), emit)


@_primitive
def spread(typing: Any, number: Any) -> Any:
    """The same number in every lane."""

    def emit(builder: Any, value: Any) -> Any:
        first = builder.insert_element(_LANES.layout(None), value, _INT32(0))
        return _shuffle(builder, first, [0] * LANES)

    return _emits(_LANES(types.float64), emit)


@_primitive
def multiply_add(typing: Any, left: Any, right: Any, addend: Any) -> Any:
    return _emits(
        _LANES(_LANES, _LANES, _LANES),
        lambda builder, *terms: _call(builder, f"fmuladd.v{LANES}f64", _LANES.layout, *terms),
    )


@_primitive
def square_root(typing: Any, lanes: Any) -> Any:
    return _emits(
        _LANES(_LANES),
        lambda builder, value: _call(builder, f"sqrt.v{LANES}f64", _LANES.layout, value),
    )


@_primitive
def where_above(typing: Any, left: Any, right: Any, if_above: Any, otherwise: Any) -> Any:
    """In each lane, `if_above if left > right else otherwise`."""
    return _emits(
        _LANES(_LANES, _LANES, _LANES, _LANES),
        lambda builder, a, b, *choices: builder.select(builder.fcmp_ordered(">", a, b), *choices),
    )


@_primitive
def count_above(typing: Any, left: Any, right: Any) -> Any:
    """The number of lanes in which `left > right`."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(LANES))
        return builder.ctpop(builder.zext(mask, _INT64))

    return _emits(types.intp(_LANES, _LANES), emit)


@_primitive
def lane_sum(typing: Any, lanes: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        while (half := value.type.count // 2) >= 1:
            low, high = list(range(half)), list(range(half, 2 * half))
            value = builder.fadd(_shuffle(builder, value, low), _shuffle(builder, value, high))
        return builder.extract_element(value, _INT32(0))

    return _emits(types.float64(_LANES), emit)


@_primitive
def lane_max(typing: Any, lanes: Any) -> Any:
    """Of lanes that hold no NaN."""

    def emit(builder: Any, value: Any) -> Any:
        while (half := value.type.count // 2) >= 1:
            low = _shuffle(builder, value, list(range(half)))
            high = _shuffle(builder, value, list(range(half, 2 * half)))
            value = builder.select(builder.fcmp_ordered(">", low, high), low, high)
        return builder.extract_element(value, _INT32(0))

    return _emits(types.float64(_LANES), emit)


@_primitive
def magnitude(typing: Any, lanes: Any) -> Any:
    return _emits(
        _LANES(_LANES),
        lambda builder, value: _call(builder, f"fabs.v{LANES}f64", _LANES.layout, value),
    )


def single_position_sets() -> NDArray[np.int64]:
    """Row p is the Bits that hold p alone; the last row is the empty set.

    Position p is bit p // SET_WORDS of word p % SET_WORDS, so `shift_down` carries nothing.
    """
    sets = aligned_zeros((SET_SIZE + 1) * SET_WORDS, np.int64).reshape(-1, SET_WORDS)
    positions = np.arange(SET_SIZE, dtype=np.int64)
    sets[positions, positions % SET_WORDS] = 1 << (positions // SET_WORDS)
    return sets


@_primitive
def shift_down(typing: Any, bits: Any) -> Any:
    """The set with every position lowered by one, and position 0 dropped."""

    def emit(builder: Any, words: Any) -> Any:
        rotated = _shuffle(builder, words, [*range(1, SET_WORDS), 0])
        return builder.lshr(rotated, _BITS.layout([0] * (SET_WORDS - 1) + [1]))

    return _emits(_BITS(_BITS), emit)


@_primitive
def packed_sizes(typing: Any, low: Any, high: Any) -> Any:
    """The sizes of two sets, in the low and the high 32 bits of one integer."""

    def emit(builder: Any, *sets: Any) -> Any:
        low, high = (_call(builder, f"ctpop.v{SET_WORDS}i64", _BITS.layout, each) for each in sets)
        both = builder.or_(low, builder.shl(high, _BITS.layout([32] * SET_WORDS)))
        return _call(builder, f"vector.reduce.add.v{SET_WORDS}i64", _INT64, both)

    return _emits(types.int64(_BITS, _BITS), emit)
