"""The builder of DC programs."""

import math
from typing import Any

from . import _arrays, _native
from ._expression import Constraint, Expression, native
from ._native import InputError


class Model:
    """A DC program. Its faults are reported when it is solved or bounded.

    Bounds are one number for all entries, or one for each.
    """

    def __init__(self) -> None:
        self._native = _native.Model()

    def variable(self, name: str, size: int | None = None, lower: Any = -math.inf, upper: Any = math.inf) -> Expression:
        """A scalar, or a vector of this size."""
        return self._declare(name, None if size is None else {"size": size, "simplex": False}, size, lower, upper)

    def simplex(self, name: str, size: int, lower: Any = -math.inf, upper: Any = math.inf) -> Expression:
        """A vector whose entries are not negative and sum to 1."""
        return self._declare(name, {"size": size, "simplex": True}, size, lower, upper)

    def l1_ball(self, name: str, size: int, radius: float = 1) -> Expression:
        """A vector whose 1-norm is at most the radius."""
        return self._declare(name, (size, radius), size)

    def hull(self, name: str, points: Any) -> Expression:
        """A vector in the convex hull of the matrix's rows."""
        return self._declare(name, _arrays.matrix(points), _arrays.array(points).shape[1])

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
        self, name: str, region: object, size: int | None, lower: Any = -math.inf, upper: Any = math.inf
    ) -> Expression:
        if size is not None and not (hasattr(size, "__index__") and size > 0):
            raise InputError(f"the size of {name} must be a whole number, at least 1")
        ends = (_arrays.array(end).ravel().tolist() for end in (lower, upper))
        return Expression(self._native.variable(name, region, *ends), size)
