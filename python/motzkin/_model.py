"""The builder of DC programs."""

import math
import operator
import sys
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from . import _arrays, _native
from ._expression import Constraint, Expression, claim_matmul, native
from ._job import FilePath, warn
from ._native import InputError

Size: TypeAlias = int | tuple[int, ...]


def _lengths(name: str, size: Size) -> tuple[int | None, int]:
    """The number of rows, if it is a matrix, and of entries in each."""
    lengths = size if isinstance(size, tuple) else (size,)
    if len(lengths) not in (1, 2) or not all(hasattr(length, "__index__") and length > 0 for length in lengths):
        raise InputError(f"the size of {name} must be a whole number, at least 1, or a pair of them")
    return lengths[0] if len(lengths) == 2 else None, lengths[-1]


def _names(name: str, labels: Any) -> list[str] | None:
    if labels is not None and (isinstance(labels, str | bytes | set | frozenset) or not isinstance(labels, Iterable)):
        raise InputError(f"the labels of {name} must be a list, an Index, a Series or a DataFrame")
    return None if labels is None else _arrays.names(labels)


def _claim_operators() -> None:
    if pandas := sys.modules.get("pandas"):
        claim_matmul(pandas.Series)
        claim_matmul(pandas.DataFrame)


class Model:
    """A DC program. Its faults are reported when it is solved or bounded.

    A size that is a pair makes a matrix, each of whose rows lies in the domain. Bounds broadcast as in NumPy.
    `labels` names a variable's entries: a list, an Index, a DataFrame for its columns or a Series for its index.
    A matrix takes both sides of a DataFrame, or `row_labels` too. Series and DataFrames are matched to them by label.
    """

    def __init__(self) -> None:
        self._native = _native.Model("")
        # The labels that came from pandas, for each variable's rows and columns.
        self._indices: dict[str, tuple[Any, Any]] = {}

    def variable(
        self,
        name: str,
        size: Size | None = None,
        lower: Any = -math.inf,
        upper: Any = math.inf,
        *,
        labels: Any = None,
        row_labels: Any = None,
    ) -> Expression:
        """A scalar, or a vector or a matrix of this size."""
        rows, count = (None, None) if size is None else _lengths(name, size)
        region = None if count is None else {"size": count, "simplex": False}
        return self._declare(name, region, (rows, count), (row_labels, labels), lower, upper)

    def simplex(
        self,
        name: str,
        size: Size,
        lower: Any = -math.inf,
        upper: Any = math.inf,
        *,
        labels: Any = None,
        row_labels: Any = None,
    ) -> Expression:
        """A vector whose entries are not negative and sum to 1."""
        rows, count = _lengths(name, size)
        return self._declare(name, {"size": count, "simplex": True}, (rows, count), (row_labels, labels), lower, upper)

    def l1_ball(
        self, name: str, size: Size, radius: float = 1, *, labels: Any = None, row_labels: Any = None
    ) -> Expression:
        """A vector whose 1-norm is at most the radius."""
        rows, count = _lengths(name, size)
        return self._declare(name, (count, radius), (rows, count), (row_labels, labels))

    def hull(self, name: str, points: Any, *, labels: Any = None) -> Expression:
        """A vector in the convex hull of the matrix's rows."""
        return self._declare(name, _arrays.matrix(points), (None, _arrays.array(points).shape[1]), (None, labels))

    def minimize(self, objective: Any) -> None:
        """Sets the objective, to be made small."""
        self._native.optimize(native(objective), False)

    def maximize(self, objective: Any) -> None:
        """Sets the objective, to be made large."""
        self._native.optimize(native(objective), True)

    def subject_to(self, *constraints: Constraint) -> None:
        """Adds constraints."""
        for constraint in constraints:
            if not isinstance(constraint, Constraint):
                raise InputError(f"expected a constraint such as x <= 1, but found a {type(constraint).__name__}")
            self._native.constrain(constraint._left, constraint._right, constraint._is_equality)

    def save(self, path: FilePath) -> None:
        """Writes a model file that holds all the data, with no rounding."""
        self._native.save(path)

    @classmethod
    def load(cls, path: FilePath) -> "Model":
        """Reads a model file. `model[name]` then gives a variable, for further constraints."""
        model, reader = cls(), _native.Reader()
        model._native = reader.model(path)
        warn(reader.warnings)
        return model

    def __getitem__(self, name: str) -> Expression:
        if (found := self._native.get(name)) is None:
            raise KeyError(name)
        _claim_operators()
        return Expression(*found)

    def __contains__(self, name: str) -> bool:
        return self._native.get(name) is not None

    def __repr__(self) -> str:
        return str(self._native)

    def _declare(
        self,
        name: str,
        region: object,
        shape: tuple[int | None, int | None],
        sides: tuple[Any, Any],
        lower: Any = -math.inf,
        upper: Any = math.inf,
    ) -> Expression:
        (rows, count), (row_labels, labels) = shape, sides
        if rows and _arrays.is_frame(labels):
            row_labels, labels = labels.index if row_labels is None else row_labels, labels.columns
        row_labels, labels = (_arrays.index(side) if hasattr(side, "loc") else side for side in (row_labels, labels))
        bounds, tables = [], []
        for bound, none, relation in ((lower, -math.inf, operator.ge), (upper, math.inf, operator.le)):
            if rows and _arrays.is_frame(bound):
                # A constraint matches the labels of both sides.
                tables.append((relation, bound))
                bound = none
            elif rows and count and _arrays.array(bound).ndim == 2:
                if _arrays.array(bound).shape not in ((rows, count), (rows, 1), (1, count), (1, 1)):
                    raise InputError(f"the bounds of {name} do not have its shape, {shape}")
                bound = np.broadcast_to(_arrays.array(bound), (rows, count))
            bounds.append(_arrays.vector(bound))
        made = self._native.variable(
            name, region, (bounds[0], bounds[1]), _names(name, labels), (rows, _names(name, row_labels))
        )
        if any(hasattr(side, "get_indexer") for side in (row_labels, labels)):
            self._indices[name] = row_labels, labels
        _claim_operators()
        variable = Expression(made, rows or count)
        self.subject_to(*(relation(variable, table) for relation, table in tables))
        return variable
