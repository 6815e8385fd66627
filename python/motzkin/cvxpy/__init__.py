"""Importing this registers `problem.solve(method="motzkin")` with CVXPY. The problem need not be DCP."""

import math
import time
import warnings
from typing import Any

import cvxpy
import numpy as np
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution

from .. import _api
from .._model import Model
from .._results import Result
from ._pull import pulls
from ._translate import Translation, Unsupported
from ._zeros import FEW_NODES, forced_zeros

__all__ = ["Unsupported", "solve"]


def _search(problem: Any, warm_start: bool, options: dict[str, Any]) -> tuple[Translation, Result]:
    started, limit = time.monotonic(), options.pop("time_limit", None)
    shared: dict[str, Any] = {name: options[name] for name in ("threads", "memory_limit") if name in options}

    def search(model: Model, **own: Any) -> Result:
        """All searches share the time limit. One that is no positive number is passed on, to be judged."""
        is_timed = isinstance(limit, int | float) and limit > 0
        left = max(limit - (time.monotonic() - started), 0) if is_timed else limit
        return _api.solve(model, **{**shared, "time_limit": left, "progress": False, **own})

    zeros, ways = forced_zeros(problem, search), pulls(problem)
    translation = Translation(problem, zeros, ways)
    start = whole = translation.start() if warm_start else {}
    if translation.stand_ins and len(start) == len(problem.variables()):
        # The stand-ins need first values too, which are the best that they can have at this point.
        fixed = Translation(problem, zeros, ways).model
        fixed.subject_to(*(fixed[name] == value for name, value in start.items()))
        whole = search(fixed, node_limit=FEW_NODES).solution or start
    result = search(translation.model, **{"start": whole or None, **options})
    if result.solution and not translation.are_stand_ins_faithful(result.solution):
        translation = Translation(problem, zeros, {})
        result = search(translation.model, **{"start": start or None, **options})
    return translation, result


def solve(problem: Any, *, verbose: bool = False, warm_start: bool = False, solver: None = None, **options: Any) -> Any:
    """Solves a CVXPY problem globally, and sets its status and values. It takes the options of `motzkin.solve`.

    `problem.solver_stats.extra_stats` is then the `motzkin.Result`, with the bound and the gap. Any early stop has
    the status "user_limit". With `warm_start`, the variables' values are the first point.

    Raises:
        Unsupported: a `cvxpy.SolverError` that names an atom, a constraint or a variable.
    """
    if solver is not None:
        raise ValueError("give either `solver` or method='motzkin', not both")
    translation, result = _search(problem, warm_start, {"progress": verbose, **options})
    status = (
        result.status if result.status in cvxpy.settings.INF_OR_UNB or result.status == "optimal" else cvxpy.USER_LIMIT
    )
    if result.solution:
        with np.errstate(all="ignore"):
            problem.unpack(Solution(status, result.objective, translation.values(result.solution), {}, {}))
        # CVXPY evaluates the objective again, and gets no number at the edge of some domains.
        if not np.isfinite(problem.value):
            problem._value = result.objective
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
