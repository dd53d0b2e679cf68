"""The instructions behind `simd.py`. This is imported only when a kernel is compiled.

They are written with LLVM's generic vectors, which it lowers to whatever the processor has, so every
processor gives the same results.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from pipeline.kernels import LANES, WIDTH

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, element: Any) -> Any:
    pointer = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(pointer, element.as_pointer())


def _load(context: Any, builder: Any, kind: Any, array: Any, first: Any, lanes: int) -> Any:
    vector = ir.VectorType(ir.DoubleType(), lanes)
    return builder.load(_address(context, builder, kind, array, first, vector), align=1)


def _repeat(builder: Any, value: Any, lanes: int) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, lanes)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), lanes)(None))


def _two_words(context: Any, builder: Any, signature: Any, values: Any, low: Any, high: Any) -> Any:
    tests = builder.fcmp_ordered(">", values, high), builder.fcmp_ordered("<", values, low)
    words = [builder.bitcast(test, ir.IntType(WIDTH)) for test in tests]
    return context.make_tuple(builder, signature.return_type, words)


@intrinsic
def slope_words(_typing: Any, x: Any, _first: Any, _lag: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, first, lag = arguments
        here = _load(context, builder, x, array, first, WIDTH)
        later = _load(context, builder, x, array, builder.add(first, lag), WIDTH)
        return _two_words(context, builder, signature, later, here, here)

    return types.UniTuple(types.uint64, 2)(x, types.int64, types.int64), build


@intrinsic
def side_words(_typing: Any, x: Any, _first: Any, _low: Any, _high: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, first, *levels = arguments
        low, high = (_repeat(builder, level, WIDTH) for level in levels)
        values = _load(context, builder, x, array, first, WIDTH)
        return _two_words(context, builder, signature, values, low, high)

    return types.UniTuple(types.uint64, 2)(x, types.int64, types.float64, types.float64), build


@intrinsic
def lane_sums(_typing: Any, x: Any, _first: Any, _stop: Any, _pivot: Any) -> Any:
    """Return the sum and sum of squares of x - pivot, and min and max of x, over whole groups of lanes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, first, stop, pivot = arguments
        pivots = _repeat(builder, pivot, LANES)
        cells = [cgutils.alloca_once_value(builder, v) for v in [pivots.type(None)] * 2 + [pivots] * 2]
        joins = builder.fadd, builder.fadd, partial(_pick, builder, "<"), partial(_pick, builder, ">")
        with cgutils.for_range_slice(builder, first, stop, first.type(LANES)) as (index, _):
            values = _load(context, builder, x, array, index, LANES)
            offsets = builder.fsub(values, pivots)
            terms = offsets, builder.fmul(offsets, offsets), values, values
            for cell, join, term in zip(cells, joins, terms, strict=True):
                builder.store(join(builder.load(cell), term), cell)
        totals = [_fold(builder, builder.load(cell), join) for cell, join in zip(cells, joins, strict=True)]
        return context.make_tuple(builder, signature.return_type, totals)

    return types.UniTuple(types.float64, 4)(x, types.int64, types.int64, types.float64), build


def _pick(builder: Any, test: str, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(test, a, b), a, b)


def _fold(builder: Any, vector: Any, join: Callable[[Any, Any], Any]) -> Any:
    while (half := vector.type.count // 2) > 0:
        picks = ir.VectorType(ir.IntType(32), half)
        halves = (picks(list(range(first, first + half))) for first in (0, half))
        vector = join(*(builder.shuffle_vector(vector, vector, lanes) for lanes in halves))
    return builder.extract_element(vector, ir.IntType(32)(0))


@intrinsic
def count_bits(_typing: Any, _word: Any) -> Any:
    """Count the bits of a word that are set."""

    def build(_context: Any, builder: Any, _signature: Any, words: Any) -> Any:
        return builder.ctpop(words[0])

    return types.int64(types.uint64), build


@intrinsic
def lowest_bit(_typing: Any, _word: Any) -> Any:
    """Return the place of the lowest set bit of a word that is not zero."""

    def build(_context: Any, builder: Any, _signature: Any, words: Any) -> Any:
        return builder.cttz(words[0], cgutils.true_bit)

    return types.uint64(types.uint64), build


@intrinsic
def list_bits(_typing: Any, target: Any, _at: Any, _first: Any, _word: Any) -> Any:
    """Write first + k for each set bit k to the uint16 target[at:], and return the index after them.

    Each byte is looked up in a table, so there is no branch. Up to 8 more places are overwritten.
    """

    def build(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        array, at, first, word = arguments
        row = ir.VectorType(ir.IntType(16), 8)
        places = [([k for k in range(8) if byte >> k & 1] + [0] * 8)[:8] for byte in range(256)]
        rows = ir.ArrayType(row, 256)([row(each) for each in places])
        table = context.insert_unique_const(builder.module, "bit_places", rows)
        base = _repeat(builder, builder.trunc(first, row.element), 8)
        for shift in range(0, WIDTH, 8):
            byte = builder.and_(builder.lshr(word, word.type(shift)), word.type(255))
            found = builder.add(builder.load(builder.gep(table, [word.type(0), byte])), base)
            builder.store(found, _address(context, builder, target, array, at, row), align=1)
            at, base = builder.add(at, builder.ctpop(byte)), builder.add(base, row([8] * 8))
        return at

    return types.int64(target, types.int64, types.int64, types.uint64), build


@intrinsic
def prefetch(_typing: Any, x: Any, _index: Any) -> Any:
    """Ask for the cache line of x[index]. This is only a hint, so the index may lie outside x."""

    def build(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        pointer = _address(context, builder, x, arguments[0], arguments[1], ir.IntType(8))
        option = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, option, option, option])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
        builder.call(hint, [pointer, option(0), option(2), option(1)])  # For reading, into level 2, data.

    return types.void(x, types.int64), build
