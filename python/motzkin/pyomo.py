"""Importing this registers `SolverFactory("motzkin")` with Pyomo.

Pyomo's general interface, `asl:motzkin`, has no place for a bound, and drops the message of a refusal.
"""

import re
import shutil
import sysconfig
from pathlib import Path
from typing import Any

import pyomo.environ
from pyomo.opt import SolverFactory, TerminationCondition
from pyomo.solvers.plugins.solvers.ASL import ASL

from ._native import InputError

__all__ = ["Motzkin"]

# By AMPL's result code, of a limit with a point. Pyomo calls them all maxIterations.
LIMITS = {
    400: TerminationCondition.minStepLength,
    401: TerminationCondition.userInterrupt,
    402: TerminationCondition.maxTimeLimit,
    404: TerminationCondition.maxEvaluations,
    410: TerminationCondition.resourceInterrupt,
}
# What the code of a limit is above that, if there is no point.
NO_POINT = 70
REFUSED = 500


class Motzkin(ASL):  # type: ignore[misc]
    """Runs the command through AMPL's protocol. `results.problem` has the objective and the proved bound.

    Raises:
        InputError: from `solve`, if the model or an option is refused and solutions are to be loaded.
    """

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**{"type": "motzkin", **keywords})
        self.options.solver = "motzkin"

    def _default_executable(self) -> Any:
        # The package's own command, even if its environment is not on the path.
        return shutil.which("motzkin", path=sysconfig.get_path("scripts")) or super()._default_executable()

    def _presolve(self, *arguments: Any, **keywords: Any) -> None:
        # Pyomo's own limit would kill the process and lose the result.
        if (seconds := keywords.pop("timelimit", None)) is not None:
            self.options["time_limit"] = seconds
        super()._presolve(*arguments, **keywords)

    def create_command_line(self, executable: str, problem_files: list[str]) -> Any:
        command = super().create_command_line(executable, problem_files)
        command.env["MOTZKIN_PYOMO"] = "1"
        return command

    def process_output(self, exit_code: int) -> Any:
        results, reply = super().process_output(exit_code), Path(self._soln_file).read_text("utf-8")
        solver, problem = results.solver, results.problem
        solver.message = reply.partition("\n")[0]
        solver.termination_condition = LIMITS.get(solver.id) or LIMITS.get(
            solver.id - NO_POINT, solver.termination_condition
        )
        if solver.id - NO_POINT in LIMITS:
            results.solution.clear()
        with open(self._problem_files[0], "rb") as lines:
            is_maximized = any(line.startswith(b"O0 1") for line in lines)
        problem.sense = pyomo.environ.maximize if is_maximized else pyomo.environ.minimize
        sides = ["lower_bound", "upper_bound"][:: -1 if is_maximized else 1]
        for side, pattern in zip(sides, [r"\nbestbound\n0 (\S+)", r"; objective (-?\d[^,]*),"], strict=True):
            if found := re.search(pattern, reply):
                setattr(problem, side, float(found[1]))
        return results

    def _postsolve(self) -> Any:
        results = super()._postsolve()
        if results.solver.id == REFUSED and self._load_solutions:
            raise InputError(results.solver.message.partition(": ")[2])
        return results


SolverFactory.register("motzkin", doc="A global optimizer for non-convex problems")(Motzkin)
