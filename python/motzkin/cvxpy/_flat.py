"""CVXPY's arrays of any shape as vectors of ours, row after row. Sparse matrices move their entries about."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from .._expression import Expression, native
from .._functions import reshape, stack


@dataclass(frozen=True)
class Flat:
    """`entries` is a NumPy vector if the array is constant, and otherwise an `Expression`."""

    entries: Any
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_constant(self) -> bool:
        return not isinstance(self.entries, Expression)

    @property
    def vector(self) -> Expression:
        return Expression(native(self.entries))

    def places(self) -> Any:
        return np.arange(self.size).reshape(self.shape)

    def mapped(self, matrix: Any) -> Any:
        return matrix @ self.entries if self.is_constant else Expression(native(matrix)) @ self.entries

    def take(self, places: Any) -> Any:
        """The entries at these places, with zero for -1."""
        places = np.ravel(places)
        if len(places) == self.size and np.array_equal(places, np.arange(self.size)):
            return self.entries
        rows = np.flatnonzero(places >= 0)
        return self.mapped(scipy.sparse.coo_array((np.ones(len(rows)), (rows, places[rows])), (len(places), self.size)))

    def broadcast(self, shape: tuple[int, ...]) -> Any:
        return self.take(np.broadcast_to(self.places(), shape))

    def groups(self, axis: int | tuple[int, ...] | None) -> Any:
        """A row of places for each entry of a reduction along the axis, each in CVXPY's order: by columns."""
        axes = [k % len(self.shape) for k in (range(len(self.shape)) if axis is None else np.atleast_1d(axis))]
        kept = [k for k in range(len(self.shape)) if k not in axes]
        return self.places().transpose(kept + axes[::-1]).reshape(-1, math.prod(self.shape[k] for k in axes))

    def reduced(self, axis: int | tuple[int, ...] | None, function: Callable[[Expression], Any]) -> Expression:
        """A function from a vector to a scalar, along the axis."""
        groups = self.groups(axis)
        rows = reshape(self.take(groups), groups.shape)
        return stack(*(function(rows[k]) for k in range(len(groups))))

    def summed(self, axis: int | tuple[int, ...] | None) -> Any:
        groups = self.groups(axis)
        rows = np.repeat(np.arange(len(groups)), groups.shape[1])
        return self.mapped(
            scipy.sparse.coo_array((np.ones(self.size), (rows, groups.ravel())), (len(groups), self.size))
        )


def total(terms: Sequence[Any]) -> Any:
    return sum(terms[1:], terms[0])


def entrywise(function: Callable[..., Any], parts: Sequence[Flat], shape: tuple[int, ...]) -> Expression:
    """A function of several scalars, for each entry."""
    vectors = [Expression(native(part.broadcast(shape))) for part in parts]
    return stack(*(function(*(vector[k] for vector in vectors)) for k in range(math.prod(shape))))
