"""The builder of DC programs."""

import math
import sys
from collections.abc import Iterable
from typing import Any

from . import _arrays, _native
from ._expression import Constraint, Expression, claim_matmul, native
from ._native import InputError


class Model:
    """A DC program. Its faults are reported when it is solved or bounded.

    Bounds are one number for all entries, or one for each. `labels` names a variable's entries: a list, an Index, a
    DataFrame for its columns or a Series for its index. Series and DataFrames are matched to them by label.
    """

    def __init__(self) -> None:
        self._native = _native.Model()
        self._indices: dict[str, Any] = {}

    def variable(
        self, name: str, size: int | None = None, lower: Any = -math.inf, upper: Any = math.inf, *, labels: Any = None
    ) -> Expression:
        """A scalar, or a vector of this size."""
        return self._declare(
            name, None if size is None else {"size": size, "simplex": False}, size, labels, lower, upper
        )

    def simplex(
        self, name: str, size: int, lower: Any = -math.inf, upper: Any = math.inf, *, labels: Any = None
    ) -> Expression:
        """A vector whose entries are not negative and sum to 1."""
        return self._declare(name, {"size": size, "simplex": True}, size, labels, lower, upper)

    def l1_ball(self, name: str, size: int, radius: float = 1, *, labels: Any = None) -> Expression:
        """A vector whose 1-norm is at most the radius."""
        return self._declare(name, (size, radius), size, labels)

    def hull(self, name: str, points: Any, *, labels: Any = None) -> Expression:
        """A vector in the convex hull of the matrix's rows."""
        return self._declare(name, _arrays.matrix(points), _arrays.array(points).shape[1], labels)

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

    def _declare(
        self, name: str, region: object, size: int | None, labels: Any, lower: Any = -math.inf, upper: Any = math.inf
    ) -> Expression:
        if size is not None and not (hasattr(size, "__index__") and size > 0):
            raise InputError(f"the size of {name} must be a whole number, at least 1")
        if hasattr(labels, "loc"):
            labels = _arrays.index(labels)
        if labels is not None and (
            isinstance(labels, str | bytes | set | frozenset) or not isinstance(labels, Iterable)
        ):
            raise InputError(f"the labels of {name} must be a list, an Index, a Series or a DataFrame")
        names = None if labels is None else _arrays.names(labels)
        variable = self._native.variable(name, region, _arrays.vector(lower), _arrays.vector(upper), names)
        if hasattr(labels, "get_indexer"):
            self._indices[name] = labels
        if pandas := sys.modules.get("pandas"):
            claim_matmul(pandas.Series)
            claim_matmul(pandas.DataFrame)
        return Expression(variable, size)
