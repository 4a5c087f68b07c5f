"""The operations of `lanes.py` on sixteen floats at once, in the machine's vector registers.

The hot loops are short and branch on the model's options, so LLVM will not vectorise them by
itself. This takes numba's and llvmlite's inner interfaces.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from pymc_hdplpcm.kernels import vector_math
from pymc_hdplpcm.kernels.vector_math import FUSE, constant, lane, shuffle
from pymc_hdplpcm.kernels.vector_math import WIDTH as WIDTH

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.datamodel import DataModelManager
    from numba.core.typing import Context, Signature

    Operands = Sequence[ir.Value]
    Lowering = Callable[[BaseContext, ir.IRBuilder, Signature, Operands], ir.Value]
    # An intrinsic is given its arguments' types, and returns its signature and how to emit it.
    Typed = tuple[Signature, Lowering]

# Kernels call an intrinsic without its first argument, which its stub does not say.
intrinsic: Callable[[Callable[..., Typed]], Callable[..., Any]] = extending.intrinsic


class _LanesType(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        super().__init__(f"Lanes({dtype})")
        self.dtype = dtype


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, numba_type: _LanesType) -> None:
        element = manager.lookup(numba_type.dtype).get_value_type()
        super().__init__(manager, numba_type, ir.VectorType(element, WIDTH))


_SINGLES, _DOUBLES = _LanesType(types.float32), _LanesType(types.float64)


def _common(*operands: types.Type) -> _LanesType:
    return _SINGLES if _SINGLES in operands else _DOUBLES


def _convert(
    context: BaseContext,
    builder: ir.IRBuilder,
    value: ir.Value,
    given: types.Type,
    wanted: _LanesType,
) -> ir.Value:
    vector_type = context.get_value_type(wanted)
    if not isinstance(given, _LanesType):
        number = context.cast(builder, value, given, wanted.dtype)
        first = builder.insert_element(constant(0, vector_type), number, lane(0))
        return shuffle(builder, first, [0] * WIDTH)
    if given == wanted:
        return value
    return (builder.fptrunc if wanted == _SINGLES else builder.fpext)(value, vector_type)


def _lowering(emit: Callable[..., ir.Value]) -> Lowering:
    """Code that calls `emit(builder, *vectors)` with all operands in their common precision."""

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Operands
    ) -> ir.Value:
        pairs, wanted = zip(values, signature.args, strict=True), _common(*signature.args)
        return emit(builder, *(_convert(context, builder, *pair, wanted) for pair in pairs))

    return lower


def _define_operator(functions: Sequence[Callable[..., object]], instruction: str) -> None:
    def typer(left: types.Type, right: types.Type) -> _LanesType | None:
        has_lanes = isinstance(left, _LanesType) or isinstance(right, _LanesType)
        return _common(left, right) if has_lanes else None

    lower = _lowering(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=FUSE))
    for function in functions:
        type_callable(function)(lambda context: typer)
        lower_builtin(function, _LanesType, _LanesType)(lower)
        lower_builtin(function, _LanesType, types.Number)(lower)
        lower_builtin(function, types.Number, _LanesType)(lower)


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")
_define_operator((operator.truediv, operator.itruediv), "fdiv")


@intrinsic
def splat(typing: Context, x: types.Type, array: types.Array) -> Typed:
    """`x` in every lane, in the precision of `array`."""
    wanted = _LanesType(array.dtype)

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Operands
    ) -> ir.Value:
        return _convert(context, builder, values[0], x, wanted)

    return wanted(x, array), lower


@intrinsic
def first_lanes(typing: Context, x: types.Type, count: types.Type) -> Typed:
    """`x`, with zeros in the lanes from `count` on."""

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Operands
    ) -> ir.Value:
        limit = _convert(context, builder, values[1], count, _SINGLES)
        numbers = ir.Constant(limit.type, [float(k) for k in range(WIDTH)])
        return vector_math.if_less(builder, numbers, limit, values[0], constant(0, values[0].type))

    return x(x, count), lower


@intrinsic
def if_less(
    typing: Context, a: types.Type, b: types.Type, then: types.Type, otherwise: types.Type
) -> Typed:
    """`then` in the lanes where a < b, and `otherwise` in the rest."""
    return _common(a, b, then, otherwise)(a, b, then, otherwise), _lowering(vector_math.if_less)


@intrinsic
def sqrt(typing: Context, x: types.Type) -> Typed:
    return x(x), _lowering(lambda builder, x: vector_math.call(builder, "sqrt", x))


@intrinsic
def absolute(typing: Context, x: types.Type) -> Typed:
    return x(x), _lowering(lambda builder, x: vector_math.call(builder, "fabs", x))


@intrinsic
def exp(typing: Context, x: types.Type) -> Typed:
    """exp(x) to 12 digits with x cut to ±600; in single precision to 5, with x cut to ±60."""
    return x(x), _lowering(vector_math.exp)


@intrinsic
def log1p(typing: Context, x: types.Type) -> Typed:
    """log(1 + x), for x from 0 to 1 only."""
    return x(x), _lowering(vector_math.log1p)


@intrinsic
def total(typing: Context, x: _LanesType) -> Typed:
    """The sum of the lanes."""
    return x.dtype(x), _lowering(vector_math.total)


@intrinsic
def largest(typing: Context, x: _LanesType) -> Typed:
    """The maximum of the lanes."""
    return x.dtype(x), _lowering(vector_math.largest)


def _access(array: types.Array) -> tuple[_LanesType, types.UniTuple]:
    """The types of the lanes in an array, and of an index into it."""
    if array.layout != "C":
        raise TypeError(f"Lanes need a C-contiguous array, not {array}.")
    return _LanesType(array.dtype), types.UniTuple(types.intp, array.ndim)


def _address(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Operands
) -> ir.Value:
    array_type = signature.args[0]
    array = context.make_array(array_type)(context, builder, values[0])
    index = cgutils.unpack_tuple(builder, values[1])
    return cgutils.get_item_pointer(context, builder, array_type, array, index, wraparound=False)


@intrinsic
def load(typing: Context, array: types.Array, index: types.Type) -> Typed:
    """`array[index]` and the elements after it; `index` is a tuple."""
    lanes, index = _access(array)

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Operands
    ) -> ir.Value:
        address = _address(context, builder, signature, values)
        pointer_type = context.get_value_type(lanes).as_pointer()
        return builder.load(builder.bitcast(address, pointer_type), align=4)

    return lanes(array, index), lower


@intrinsic
def store(typing: Context, array: types.Array, index: types.Type, x: types.Type) -> Typed:
    """The reverse of `load`."""
    lanes, index = _access(array)

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Operands
    ) -> ir.Value:
        vector = _convert(context, builder, values[2], x, lanes)
        address = _address(context, builder, signature, values)
        builder.store(vector, builder.bitcast(address, vector.type.as_pointer()), align=4)
        return context.get_dummy_value()

    return types.none(array, index, x), lower


def _scattered(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Operands
) -> list[ir.Value]:
    base = _address(context, builder, signature, values)
    offsets = context.make_array(signature.args[2])(context, builder, values[2]).data
    first = builder.gep(offsets, [values[3]])
    return [builder.gep(base, [builder.load(builder.gep(first, [lane(k)]))]) for k in range(WIDTH)]


@intrinsic
def gather(
    typing: Context, array: types.Array, index: types.Type, offsets: types.Type, start: types.Type
) -> Typed:
    """The elements that lie `offsets[start]`, `offsets[start + 1]`, ... after `array[index]`."""
    lanes, index = _access(array)

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Operands
    ) -> ir.Value:
        vector = constant(0, context.get_value_type(lanes))
        for k, address in enumerate(_scattered(context, builder, signature, values)):
            vector = builder.insert_element(vector, builder.load(address), lane(k))
        return vector

    return lanes(array, index, offsets, types.intp), lower


@intrinsic
def scatter_add(
    typing: Context,
    array: types.Array,
    index: types.Type,
    offsets: types.Type,
    start: types.Type,
    x: types.Type,
) -> Typed:
    """Add `x` to the elements that `gather` reads."""
    lanes, index = _access(array)

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Operands
    ) -> ir.Value:
        vector = _convert(context, builder, values[4], x, lanes)
        for k, address in enumerate(_scattered(context, builder, signature, values)):
            addend = builder.extract_element(vector, lane(k))
            builder.store(builder.fadd(builder.load(address), addend), address)
        return context.get_dummy_value()

    return types.none(array, index, offsets, types.intp, x), lower


def _use_everything(singles: Any, doubles: Any, offsets: Any) -> float:
    x, y = load(singles, (0,)), gather(doubles, (0,), offsets, 0)
    store(singles, (0,), first_lanes(exp(x) - y / 2, 5))
    y += if_less(y, 0.0, log1p(exp(y)), sqrt(absolute(y))) * splat(2.0, doubles)
    scatter_add(doubles, (0,), offsets, 0, y)
    return total(y) + largest(x)


def check() -> None:
    """Compile each operation, and compare the results with NumPy's."""
    x = np.linspace(-1, 1, WIDTH)
    y = x + 2 * np.where(x < 0, np.log1p(np.exp(x)), np.sqrt(abs(x)))
    singles, doubles = x.astype(np.float32), x.copy()
    backward = np.arange(WIDTH - 1, -1, -1, dtype=np.int32)
    number = numba.njit(_use_everything)(singles, doubles, backward)
    expected = [y.sum() + 1, *(np.exp(x) - x[::-1] / 2) * (np.arange(WIDTH) < 5), *(x + y)]
    if not np.allclose([number, *singles, *doubles], expected, rtol=1e-4):
        raise ArithmeticError("it gives wrong values")
