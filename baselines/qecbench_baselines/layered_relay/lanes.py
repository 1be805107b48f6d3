"""Thirty-two signed bytes as one Numba value. LLVM maps them onto whatever vector unit the processor has.

Every operation is exact integer arithmetic, so the processor cannot change a result.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

LANES = 32

intrinsic: Callable[..., Any] = extending.intrinsic  # whose own type would keep the first argument

_BYTES = ir.VectorType(ir.IntType(8), LANES)
_WORDS = ir.VectorType(ir.IntType(16), LANES)
_INDICES = ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_TYPE = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _BYTES)


def lane_table(rows: int) -> np.ndarray:
    """int8 zeros, rows × lanes, placed so that no row straddles a cache line."""
    raw = np.zeros((rows + 1) * LANES, dtype=np.int8)
    start = -raw.ctypes.data % LANES
    return raw[start : start + rows * LANES].reshape(rows, LANES)


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table, row = signature.args[:2]
    data = context.make_array(table)(context, builder, arguments[0]).data
    return builder.gep(
        builder.bitcast(data, _BYTES.as_pointer()), [context.cast(builder, arguments[1], row, types.intp)]
    )


@intrinsic
def load(_: Any, table: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, arguments), align=1)

    return _TYPE(table, row), emit


@intrinsic
def store(_: Any, table: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row_pointer(context, builder, signature, arguments), align=1)

    return types.void(table, row, _TYPE), emit


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """An integer's low byte, in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        low = context.cast(builder, arguments[0], number, types.int8)
        first = builder.insert_element(_BYTES(None), low, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _INDICES(None))

    return _TYPE(number), emit


@intrinsic
def sign_bits(_: Any, value: Any) -> Any:
    """A uint64 with a bit for each lane that is negative."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        negative = builder.icmp_signed("<", arguments[0], _BYTES(None))
        return builder.zext(builder.bitcast(negative, ir.IntType(LANES)), ir.IntType(64))

    return types.uint64(_TYPE), emit


def _choice(comparison: str) -> Any:
    @intrinsic
    def choose(_: Any, first: Any, second: Any, if_so: Any, otherwise: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.select(builder.icmp_signed(comparison, *arguments[:2]), *arguments[2:])

        return _TYPE(_TYPE, _TYPE, _TYPE, _TYPE), emit

    return choose


def _operation(build: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def operate(_: Any, first: Any, second: Any) -> Any:
        return _TYPE(_TYPE, _TYPE), lambda context, builder, signature, arguments: build(builder, *arguments)

    return operate


def _llvm_operation(name: str) -> Any:
    def build(builder: Any, first: Any, second: Any) -> Any:
        kind = ir.FunctionType(_BYTES, [_BYTES, _BYTES])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}i8")
        return builder.call(function, [first, second])

    return _operation(build)


def _scaled(builder: Any, value: Any, factor: Any) -> Any:
    product = builder.mul(builder.sext(value, _WORDS), builder.sext(factor, _WORDS))
    return builder.trunc(builder.ashr(builder.add(product, _WORDS([64] * LANES)), _WORDS([7] * LANES)), _BYTES)


add, subtract = _llvm_operation("sadd.sat"), _llvm_operation("ssub.sat")  # both stop at -128 and 127
least, most = _llvm_operation("smin"), _llvm_operation("smax")
scale = _operation(_scaled)  # value × factor / 128, rounded. The factor is above -128
multiply = _operation(lambda builder, first, second: builder.mul(first, second))  # wraps around
xor = _operation(lambda builder, first, second: builder.xor(first, second))
both = _operation(lambda builder, first, second: builder.and_(first, second))
if_equal, if_less = _choice("=="), _choice("<")
