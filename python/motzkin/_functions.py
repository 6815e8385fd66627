"""The functions of the model file."""

from typing import Any

from ._expression import Expression, apply, native
from ._native import InputError


def sum(v: Any, axis: int | None = None) -> Expression:
    """The sum of all entries, or a matrix's sums down its columns (axis 0) or along its rows (axis 1)."""
    if axis not in (None, 0, 1):
        raise InputError("the axis must be 0 or 1")
    return apply("sum", v) if axis is None else Expression(native(v).sum_along(axis))


def reshape(v: Any, shape: int | tuple[int, ...]) -> Expression:
    """The same entries, row after row, as a vector or a matrix. One length may be -1, for what is left."""
    return Expression(native(v).reshape(shape if isinstance(shape, tuple) else [shape]))


def sum_squares(v: Any) -> Expression:
    """The sum of the squares of all entries."""
    return apply("sum_squares", v)


def abs(v: Any) -> Expression:
    """The magnitude of each entry."""
    return apply("abs", v)


def sqrt(v: Any) -> Expression:
    """The square root of each entry."""
    return apply("sqrt", v)


def log(v: Any) -> Expression:
    """The natural logarithm of each entry."""
    return apply("log", v)


def exp(v: Any) -> Expression:
    """The exponential of each entry."""
    return apply("exp", v)


def log10(v: Any) -> Expression:
    """The logarithm to base ten of each entry."""
    return apply("log10", v)


def sin(v: Any) -> Expression:
    """The sine of each entry, in radians."""
    return apply("sin", v)


def cos(v: Any) -> Expression:
    """The cosine of each entry, in radians."""
    return apply("cos", v)


def tanh(v: Any) -> Expression:
    """The hyperbolic tangent of each entry."""
    return apply("tanh", v)


def entr(v: Any) -> Expression:
    """-v ln v for each entry v."""
    return apply("entr", v)


def log_sum_exp(v: Any) -> Expression:
    """The logarithm of the sum of the entries' exponentials."""
    return apply("log_sum_exp", v)


def min(*parts: Any) -> Expression:
    """The least of all entries of all parts."""
    return apply("min", *parts)


def max(*parts: Any) -> Expression:
    """The greatest of all entries of all parts."""
    return apply("max", *parts)


def stack(*parts: Any) -> Expression:
    """A vector of scalars, or a matrix of rows."""
    return apply("stack", *parts)


def quad_form(x: Any, matrix: Any) -> Expression:
    """x'Qx for a constant matrix Q, which may be indefinite."""
    return apply("quad_form", x, matrix)


def norm(v: Any, p: float = 2) -> Expression:
    """The p-norm of a vector, for p at least 1 or infinite."""
    return Expression(native(v).norm(p))
