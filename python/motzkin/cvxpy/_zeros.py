"""Finds the denominators that a problem's convex constraints hold at zero.

Any other denominator is positive next to each feasible point, so 0 over 0 is a limit of points that the search admits.
"""

from collections.abc import Callable, Iterator
from typing import Any

import cvxpy
import numpy as np

from .._results import Result
from ._pull import pulls
from ._quotients import denominator
from ._translate import Translation, may_vanish

# A denominator that cannot exceed this is zero, to the accuracy of the search.
ZERO = 1e-9
# A convex problem that is solved on the side gets no more than this.
FEW_NODES = 200


def _denominators(*roots: Any) -> Iterator[Any]:
    """Those in these objectives and constraints that may be zero."""
    pending, seen = list(roots), set()
    while pending:
        part = pending.pop()
        if id(part) not in seen:
            seen.add(id(part))
            pending += part.args
            if (below := denominator(part)) is not None and may_vanish(below):
                yield below


def _is_plain(constraint: Any) -> bool:
    return bool(constraint.is_dcp()) and next(_denominators(constraint), None) is None


def forced_zeros(problem: Any, search: Callable[..., Result]) -> dict[int, Any]:
    """For the identity of each denominator, which of its entries are zero."""
    found = {id(below): below for below in _denominators(problem.objective, *problem.constraints)}
    found = {key: below for key, below in found.items() if _is_plain(below >= 0)}
    if not found:
        return {}
    # With a low cap, one solve lifts nearly all that can be lifted.
    sizes = [below.size for below in found.values()]
    lift = cvxpy.Variable(sum(sizes), bounds=[0, 0.1 / sum(sizes)])
    held = lift <= cvxpy.hstack([cvxpy.vec(below, order="C") for below in found.values()])
    region = cvxpy.Problem(cvxpy.Minimize(0), [held, *filter(_is_plain, problem.constraints)])
    probe = Translation(region, {}, pulls(region))
    is_zero = np.ones(lift.size, bool)
    while is_zero.any():
        probe.model.maximize((1.0 * is_zero) @ probe.flat(lift).entries)
        result = search(probe.model, gap=0.5, abs_gap=ZERO / 2, node_limit=FEW_NODES)
        is_lifted = is_zero & (probe.values(result.solution)[lift.id] > ZERO if result.solution else False)
        if not is_lifted.any():
            is_zero &= result.status in ("optimal", "infeasible")
            break
        is_zero &= ~is_lifted
    return dict(zip(found, np.split(is_zero, np.cumsum(sizes)[:-1]), strict=True))
