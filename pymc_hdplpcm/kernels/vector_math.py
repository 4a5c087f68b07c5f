"""LLVM code for elementary functions of a vector: the C library's take one number at a time."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.polynomial import Chebyshev, Polynomial

WIDTH = 16
FUSE = ("contract",)  # allows fused multiply-add, but no reordering

# By bits: the bits of the fraction, the exponent's bias, the largest argument, the series' degree.
_EXP_FORMATS = {64: (52, 1023, 600, 10), 32: (23, 127, 60, 4)}


def lane(index: int) -> ir.Value:
    return ir.Constant(ir.IntType(32), index)


def constant(value: float, vector_type: ir.VectorType) -> ir.Value:
    return ir.Constant(vector_type, [float(value)] * WIDTH)


def shuffle(builder: ir.IRBuilder, vector: ir.Value, order: Sequence[int]) -> ir.Value:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), list(order))
    return builder.shuffle_vector(vector, vector, mask)


def call(builder: ir.IRBuilder, name: str, x: ir.Value) -> ir.Value:
    """One of LLVM's own functions."""
    name, signature = f"llvm.{name}.v{WIDTH}f{_bits(x)}", ir.FunctionType(x.type, [x.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [x])


def if_less(
    builder: ir.IRBuilder, a: ir.Value, b: ir.Value, then: ir.Value, otherwise: ir.Value
) -> ir.Value:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def total(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    return _reduce(builder, x, builder.fadd)


def largest(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    return _reduce(builder, x, lambda a, b: if_less(builder, a, b, b, a))


def exp(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """2^k · exp(rest), for the whole number k that makes the rest smallest."""
    fraction, bias, limit, degree = _EXP_FORMATS[_bits(x)]
    low, high = constant(-limit, x.type), constant(limit, x.type)
    x = if_less(builder, x, low, low, x)
    x = if_less(builder, high, x, high, x)
    # Adding this rounds to a whole number, and leaves k + bias in the lowest bits.
    rounder = constant(1.5 * 2**fraction + bias, x.type)
    shifted = _multiply_add(builder, x, constant(1 / math.log(2), x.type), rounder)
    rest = _multiply_add(builder, builder.fsub(shifted, rounder), constant(-math.log(2), x.type), x)
    integers = ir.VectorType(ir.IntType(_bits(x)), WIDTH)
    places = ir.Constant(integers, [fraction] * WIDTH)
    power = builder.bitcast(builder.shl(builder.bitcast(shifted, integers), places), x.type)
    taylor = Polynomial([1 / math.factorial(k) for k in range(20)])
    return builder.fmul(_series(builder, rest, taylor, (-0.35, 0.35), degree), power)


def log1p(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """2 atanh(s) with s = x / (2 + x), a series in s² ≤ 1/9."""
    s = builder.fdiv(x, builder.fadd(x, constant(2, x.type)))
    taylor, degree = Polynomial(2 / np.arange(1, 41, 2)), 7 if _bits(x) == 64 else 3
    return builder.fmul(s, _series(builder, builder.fmul(s, s), taylor, (0, 1 / 9), degree))


def _bits(x: ir.Value) -> int:
    return 64 if x.type.element == ir.DoubleType() else 32


def _multiply_add(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, c: ir.Value) -> ir.Value:
    return builder.fadd(builder.fmul(a, b, flags=FUSE), c, flags=FUSE)


def _series(
    builder: ir.IRBuilder, x: ir.Value, taylor: Polynomial, domain: tuple[float, float], degree: int
) -> ir.Value:
    """`taylor`, shortened in Chebyshev's basis and evaluated by Estrin's scheme."""
    shortened: Any = taylor.convert(kind=Chebyshev, domain=domain).truncate(degree + 1)
    terms = [constant(c, x.type) for c in shortened.convert(kind=Polynomial).coef]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        odd_one = terms[-1:] if len(terms) % 2 else []
        terms = [_multiply_add(builder, high, x, low) for low, high in pairs] + odd_one
        x = builder.fmul(x, x)
    return terms[0]


def _reduce(
    builder: ir.IRBuilder, x: ir.Value, combine: Callable[[ir.Value, ir.Value], ir.Value]
) -> ir.Value:
    for step in (8, 4, 2, 1):
        x = combine(x, shuffle(builder, x, [k ^ step for k in range(WIDTH)]))
    return builder.extract_element(x, lane(0))
