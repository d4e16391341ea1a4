"""The matrix product that the networks are made of, and a fast copy.

BLAS may round differently for different numbers of rows. Here each result is one chain of
multiply-adds in a fixed order, so it has the same bits whatever is computed along with it.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import njit
from numba.core import cgutils, types
from numba.extending import intrinsic

from ictalwatch.pipeline.stage import Counts, Floats, Singles

# A tile of this many rows, and of twice this many columns, fits the processor's registers.
_ROWS, _COLUMNS = 6, 8


def packed(weights: Floats | Singles) -> Singles:
    """(inputs + 1, outputs), the last row the bias, with zero columns added to fill the tiles."""
    return np.ascontiguousarray(np.pad(weights, ((0, 0), (0, -weights.shape[1] % _COLUMNS))), "f4")


@njit(cache=True, nogil=True)
def affine(x: Singles, starts: Counts, weights: Singles, floor: float) -> Singles:
    """Row r takes its inputs from flat `x` at `starts[r]`. Results are at least `floor`.

    `weights` are `packed`. Nothing checks that the inputs lie within `x`.
    """
    out = np.empty((len(starts), weights.shape[1]), np.float32)
    width, least = weights.shape[1], np.float32(floor)
    for row in range(0, len(starts), _ROWS):
        for column in range(0, width - _COLUMNS, 2 * _COLUMNS):
            _wide_tile(x, starts, weights, out, row, column, least)
        if width % (2 * _COLUMNS):
            _narrow_tile(x, starts, weights, out, row, width - _COLUMNS, least)
    return out


def _define_copy(typing: Any, target: Any, source: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        size = builder.mul(arguments[2], arguments[2].type(4))
        builder.call(
            builder.module.declare_intrinsic("llvm.memmove", [cgutils.voidptr_t] * 2 + [size.type]),
            [
                *(builder.bitcast(one, cgutils.voidptr_t) for one in arguments[:2]),
                size,
                cgutils.false_bit,
            ],
        )

    return types.void(target, source, types.intp), emit


# copy(target, source, count), for pointers to singles. The two may overlap.
copy = cast(Callable[..., None], intrinsic(_define_copy))


def _tile(columns: int) -> Callable[..., None]:
    """Compiled code that fills a tile of `out`, with its sums in vector registers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        x, starts, weights, out = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:4], arguments[:4], strict=True)
        )
        row, column, floor = arguments[4:]
        lanes, index = ir.VectorType(ir.FloatType(), columns), row.type
        multiply_add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(lanes, [lanes] * 3), f"llvm.fmuladd.v{columns}f32"
        )
        height, width = cgutils.unpack_tuple(builder, weights.shape)
        inputs, last = (builder.sub(count, index(1)) for count in (height, starts.nitems))

        def lanes_at(array: Any, line: Any) -> Any:
            offset = builder.add(builder.mul(line, width), column)
            return builder.bitcast(builder.gep(array.data, [offset]), lanes.as_pointer())

        def spread(number: Any) -> Any:
            first = builder.insert_element(lanes(None), number, ir.IntType(32)(0))
            return builder.shuffle_vector(
                first, first, ir.VectorType(ir.IntType(32), columns)(None)
            )

        # Rows past the end repeat the last one.
        rows = [builder.add(row, index(k)) for k in range(_ROWS)]
        rows = [builder.select(builder.icmp_signed("<", one, last), one, last) for one in rows]
        sources = [
            builder.gep(x.data, [builder.load(builder.gep(starts.data, [one]))]) for one in rows
        ]
        bias = builder.load(lanes_at(weights, inputs), align=4)
        sums = [cgutils.alloca_once_value(builder, bias) for _ in rows]
        with cgutils.for_range(builder, inputs) as loop:
            line = builder.load(lanes_at(weights, loop.index), align=4)
            for source, total in zip(sources, sums, strict=True):
                value = spread(builder.load(builder.gep(source, [loop.index])))
                builder.store(builder.call(multiply_add, [value, line, builder.load(total)]), total)
        least = spread(floor)
        for one, total in zip(rows, sums, strict=True):
            value = builder.load(total)
            kept = builder.select(builder.fcmp_ordered("<", value, least), least, value)
            builder.store(kept, lanes_at(out, one), align=4)

    def define(
        typing: Any, x: Any, starts: Any, weights: Any, out: Any, row: Any, column: Any, floor: Any
    ) -> Any:
        return types.void(x, starts, weights, out, types.intp, types.intp, types.float32), emit

    return cast(Callable[..., None], intrinsic(define))


_narrow_tile, _wide_tile = _tile(_COLUMNS), _tile(2 * _COLUMNS)
