"""Two blocks that LLVM does not vectorise well by itself, spelled out in its portable vector types.

They take C-contiguous 2-D float32 arrays, check no bounds, and can only be called from kernels.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# The block of a matrix product that stays in registers.
ROWS = 4
COLUMNS = 32
# The side of the square that is transposed in registers.
SQUARE = 8

_LANE = ir.IntType(32)


class _Matrix:
    """Emits the loads and stores of one array argument."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        self._builder = builder
        self._place = context, builder, kind, context.make_array(kind)(context, builder, value)

    def load(self, row: Any, column: Any, kind: Any) -> Any:
        return self._builder.load(self._address(row, column, kind), align=4)

    def store(self, row: Any, column: Any, value: Any) -> None:
        self._builder.store(value, self._address(row, column, value.type), align=4)

    def _address(self, row: Any, column: Any, kind: Any) -> Any:
        return self._builder.bitcast(cgutils.get_item_pointer(*self._place, (row, column)), kind.as_pointer())


def _counting(builder: Any, start: Any, count: int) -> list[Any]:
    return [builder.add(start, start.type(step)) for step in range(count)]


def _multiply_block(typing: Any, left: Any, right: Any, out: Any, row: Any, column: Any, depth: Any) -> Any:
    """Set the block of `out` at (`row`, `column`) to that of ``left[:, :depth] @ right[:depth]``."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        left, right, out = (_Matrix(context, builder, signature.args[i], arguments[i]) for i in range(3))
        top, column, depth = arguments[3:]
        # Only AVX-512 has registers for the whole block. Elsewhere it would spill, and take twice as long.
        width = COLUMNS if "+avx512f" in context.codegen().magic_tuple()[2] else COLUMNS // 2
        vector, first_lane = ir.VectorType(ir.FloatType(), width), ir.VectorType(_LANE, width)(None)
        for offset in range(0, COLUMNS, width):
            start = builder.add(column, column.type(offset))
            rows = _counting(builder, top, ROWS)
            sums = [(row, cgutils.alloca_once_value(builder, vector(None))) for row in rows]
            with cgutils.for_range(builder, depth) as loop:
                values = right.load(loop.index, start, vector)
                for row, total in sums:
                    factor = left.load(row, loop.index, vector.element)
                    factor = builder.insert_element(vector(None), factor, _LANE(0))
                    term = builder.fmul(
                        builder.shuffle_vector(factor, factor, first_lane), values, flags=["contract"]
                    )
                    builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
            for row, total in sums:
                out.store(row, start, builder.load(total))

    return types.void(left, right, out, types.intp, types.intp, types.intp), build


def _transpose_square(typing: Any, source: Any, out: Any, row: Any, column: Any) -> Any:
    """Set the square of `out` at (`column`, `row`) to the transpose of that of `source` at (`row`, `column`)."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, out = (_Matrix(context, builder, signature.args[i], arguments[i]) for i in range(2))
        top, left = arguments[2:]
        vector, half = ir.VectorType(ir.FloatType(), SQUARE), SQUARE // 2
        zips = [
            ir.VectorType(_LANE, SQUARE)([start + lane // 2 + lane % 2 * SQUARE for lane in range(SQUARE)])
            for start in (0, half)
        ]
        lines = [source.load(row, left, vector) for row in _counting(builder, top, SQUARE)]
        for _ in range(3):  # three perfect shuffles of 64 values swap the row's three bits with the column's
            lines = [
                builder.shuffle_vector(lines[i], lines[i + half], lanes)
                for i in range(half)
                for lanes in zips
            ]
        for row, line in zip(_counting(builder, left, SQUARE), lines, strict=True):
            out.store(row, top, line)

    return types.void(source, out, types.intp, types.intp), build


multiply_block: Any = intrinsic(_multiply_block)
transpose_square: Any = intrinsic(_transpose_square)
