"""Expressions and constraints, written with operators."""

from __future__ import annotations

import functools
import operator
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from . import _arrays, _native
from ._native import InputError


class Expression:
    """A scalar, vector or matrix that depends on a model's variables. Operators act as in NumPy."""

    # These make NumPy and pandas leave `array @ expression` to this class.
    __array_ufunc__ = None
    __pandas_priority__ = 5000

    def __init__(self, native: _native.Expr, size: int | None = None) -> None:
        self._native = native
        self._size = size
        # A sum keeps its terms in a list, so that adding in a loop does not nest.
        self._terms: tuple[_native.Expr, ...] = (native,)

    @property
    def T(self) -> Expression:
        """The transpose."""
        return apply("T", self)

    def __repr__(self) -> str:
        return str(native(self))

    def __getitem__(self, index: int | slice | tuple[int | slice, int | slice]) -> Expression:
        if isinstance(index, tuple):
            rows, columns = index
            return self[rows].T[columns].T
        if not isinstance(index, slice):
            return Expression(native(self).at(operator.index(index)))
        if index.step not in (None, 1):
            raise InputError("a slice cannot have a step")
        return Expression(native(self).slice(index.start or 0, sys.maxsize if index.stop is None else index.stop))

    def __iter__(self) -> Iterator[Expression]:
        if self._size is None:
            raise TypeError(
                "only a vector or matrix variable can be iterated; use motzkin.sum, motzkin.min or motzkin.max"
            )
        return (self[i] for i in range(self._size))

    def __array__(self, *_: Any, **__: Any) -> Any:
        """As one opaque object, which makes SciPy leave `sparse @ expression` to this class."""
        whole = np.empty((), object)
        whole[()] = self
        return whole

    def __neg__(self) -> Expression:
        return apply("-", self)

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        return apply("abs", self)

    def __add__(self, other: Any) -> Expression:
        total = Expression(self._native)
        total._terms = (*self._terms, native(other))
        return total

    def __sub__(self, other: Any) -> Expression:
        return self + apply("-", other)

    __radd__ = __add__

    def __rsub__(self, other: Any) -> Expression:
        return (-self).__add__(other)

    def __mul__(self, other: Any) -> Expression:
        return apply("*", self, other)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Expression:
        return apply("/", self, other)

    def __rtruediv__(self, other: Any) -> Expression:
        return apply("/", other, self)

    def __pow__(self, other: Any) -> Expression:
        return apply("^", self, other)

    def __rpow__(self, other: Any) -> Expression:
        return apply("^", other, self)

    def __matmul__(self, other: Any) -> Expression:
        return apply("@", self, other)

    def __rmatmul__(self, other: Any) -> Expression:
        return apply("@", other, self)

    def __le__(self, other: Any) -> Constraint:
        return Constraint(native(self), native(other), False)

    def __ge__(self, other: Any) -> Constraint:
        return Constraint(native(other), native(self), False)

    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        return Constraint(native(self), native(other), True)


@dataclass(frozen=True, repr=False)
class Constraint:
    """What `<=`, `>=` or `==` makes of expressions. Pass it to `Model.subject_to`."""

    _left: _native.Expr
    _right: _native.Expr
    _is_equality: bool

    def __repr__(self) -> str:
        return f"{self._left} {'==' if self._is_equality else '<='} {self._right}"

    def __bool__(self) -> NoReturn:
        raise TypeError("a constraint has no truth value; write `a <= x <= b` as two constraints")


@functools.cache
def claim_matmul(kind: Any) -> None:
    """Makes a pandas class leave `data @ expression` to the expression.

    `@` is the one operator for which pandas ignores `__pandas_priority__`. Other operands are not affected.
    """
    own: Callable[[Any, Any], Any] = kind.__matmul__

    @functools.wraps(own)
    def matmul(data: Any, other: Any) -> Any:
        return NotImplemented if isinstance(other, Expression) else own(data, other)

    kind.__matmul__ = matmul


def native(value: Any) -> _native.Expr:
    if isinstance(value, Expression):
        return value._native if len(value._terms) == 1 else _native.Expr.apply("+", value._terms)
    if isinstance(value, list | tuple) and any(isinstance(part, Expression) or hasattr(part, "loc") for part in value):
        return native(apply("stack", *value))
    if hasattr(value, "tocoo") and len(value.shape) == 2:
        return _native.Expr.sparse(value.shape[0], value.shape[1], _arrays.triplets(value))
    entries = _arrays.array(value)
    if entries.ndim == 0:
        return _native.Expr.scalar(float(entries))
    if entries.ndim == 1:
        return _native.Expr.vector(*_arrays.vector(value))
    return _native.Expr.matrix(_arrays.matrix(value if _arrays.is_frame(value) else entries))


def apply(name: str, *operands: Any) -> Expression:
    return Expression(_native.Expr.apply(name, [native(operand) for operand in operands]))
