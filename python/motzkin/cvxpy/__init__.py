"""Importing this registers `problem.solve(method="motzkin")` with CVXPY. The problem need not be DCP."""

import math
import warnings
from typing import Any

import cvxpy
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution

from .. import _api
from ._translate import Translation, Unsupported

__all__ = ["Unsupported", "solve"]


def solve(problem: Any, *, verbose: bool = False, warm_start: bool = False, solver: None = None, **options: Any) -> Any:
    """Solves a CVXPY problem globally, and sets its status and values. It takes the options of `motzkin.solve`.

    `problem.solver_stats.extra_stats` is then the `motzkin.Result`, with the bound and the gap. Any early stop has
    the status "user_limit". With `warm_start`, the variables' values are the first point.

    Raises:
        Unsupported: a `cvxpy.SolverError` that names an atom, a constraint or a variable.
    """
    if solver is not None:
        raise ValueError("give either `solver` or method='motzkin', not both")
    translation = Translation(problem)
    start = translation.start() if warm_start else None
    result = _api.solve(translation.model, **{"start": start or None, "progress": verbose, **options})
    status = (
        result.status if result.status in cvxpy.settings.INF_OR_UNB or result.status == "optimal" else cvxpy.USER_LIMIT
    )
    if result.solution:
        problem.unpack(Solution(status, result.objective, translation.values(result.solution), {}, {}))
    else:
        sign = (1 if result.sense == "minimize" else -1) * (-1 if status == cvxpy.UNBOUNDED else 1)
        problem.unpack(Solution(cvxpy.INFEASIBLE, None if status == cvxpy.USER_LIMIT else sign * math.inf, {}, {}, {}))
        problem._status = problem.solution.status = status
    # There are no multipliers, and those of an earlier solve no longer hold.
    for constraint in problem.constraints:
        for multiplier in constraint.dual_variables:
            multiplier.save_value(None)
    problem._solver_stats = SolverStats("MOTZKIN", result.seconds, None, result.nodes, result)
    if status == cvxpy.USER_LIMIT:
        warnings.warn(f"Motzkin stopped early ({result.status}); the bound is {result.bound}", stacklevel=3)
    return problem.value


cvxpy.Problem.register_solve("motzkin", solve)
