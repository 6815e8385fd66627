"""The open solvers that Motzkin is measured against, each on one thread."""

import multiprocessing
import re
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import pyscipopt
import tomllib

# No two parts of a maximum in our models differ by more than this.
SPREAD = 100


@dataclass
class Timing:
    seconds: float
    solved: bool
    objective: float | None


def read_data(folder: Path, entry: Any) -> Any:
    if isinstance(entry, str):
        return np.loadtxt(folder / entry, delimiter=",")
    return np.array(entry, float)[()]


class ScipModel:
    """A model file in SCIP's expressions. The file is evaluated as Python, so it must be trusted."""

    def __init__(self, path: Path) -> None:
        spec = tomllib.loads(path.read_text())
        self.model = pyscipopt.Model()
        self.names: dict[str, Any] = self.functions()
        self.names |= {name: read_data(path.parent, entry) for name, entry in spec.get("data", {}).items()}
        for name, domain in spec["variables"].items():
            self.names[name] = self.variable(domain)
        for text in spec.get("subject_to", []):
            left, relation, right = re.split("(<=|>=|==)", text)
            for entry in np.atleast_1d(self.evaluate(f"({left}) - ({right})")):
                self.model.addCons({"<=": entry <= 0, ">=": entry >= 0, "==": entry == 0}[relation])
        sense = "maximize" if "maximize" in spec else "minimize"
        value = self.model.addVar(lb=None)
        excess = self.evaluate(spec[sense]) - value
        self.model.addCons(excess >= 0 if sense == "maximize" else excess <= 0)
        self.model.setObjective(value, sense)

    def evaluate(self, text: str) -> Any:
        return eval(text.replace("^", "**"), self.names)

    def vector(self, size: int, lower: Any = 0.0, upper: Any = 1.0) -> Any:
        ends = zip(np.broadcast_to(lower, size), np.broadcast_to(upper, size), strict=True)
        return np.array([self.model.addVar(lb=low, ub=high) for low, high in ends], object)

    def variable(self, domain: dict[str, Any]) -> Any:
        if "simplex" in domain:
            weights = self.vector(int(self.names.get(domain["simplex"], domain["simplex"])))
            self.model.addCons(weights.sum() == 1)
            return weights
        if "hull" in domain:
            points = self.names[domain["hull"]]
            return self.named(self.variable({"simplex": len(points)}) @ points)
        if "l1_ball" in domain:
            ends = self.variable({"simplex": 2 * domain["l1_ball"]})
            return self.named((ends[::2] - ends[1::2]) * domain.get("radius", 1))
        entries = self.vector(domain.get("size", 1), domain.get("lower", -1e20), domain.get("upper", 1e20))
        return entries if "size" in domain else entries[0]

    def named(self, expressions: Any) -> Any:
        entries = self.vector(len(expressions), -1e20, 1e20)
        for entry, expression in zip(entries, expressions, strict=True):
            self.model.addCons(entry == expression)
        return entries

    def largest(self, parts: Any) -> Any:
        """A variable that equals the largest part: above them all, and by a binary choice at most one."""
        top = self.model.addVar(lb=None)
        picks = [self.model.addVar(vtype="B") for _ in parts]
        for part, pick in zip(parts, picks, strict=True):
            self.model.addCons(top >= part)
            self.model.addCons(top <= part + SPREAD * (1 - pick))
        self.model.addCons(pyscipopt.quicksum(picks) == 1)
        return top

    def below(self, *parts: Any) -> Any:
        """A variable below all parts. It equals their minimum where that is maximised, as in our models."""
        bottom = self.model.addVar(lb=None)
        for part in np.hstack(parts):
            self.model.addCons(bottom <= part)
        return bottom

    def functions(self) -> dict[str, Any]:
        def each(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
            return lambda v: (
                np.array([function(entry) for entry in v], object) if isinstance(v, np.ndarray) else function(v)
            )

        def norm(v: Any, p: float = 2) -> Any:
            if p == 2:
                return pyscipopt.sqrt(np.sum(self.named(v) ** 2))
            return np.sum(each(abs)(v)) if p == 1 else self.largest(np.hstack([v, -v]))

        return {
            "sum": np.sum,
            "sum_squares": lambda v: np.sum(v * v),
            "quad_form": lambda v, q: v @ q @ v,
            "norm": norm,
            "abs": each(abs),
            "sqrt": each(pyscipopt.sqrt),
            "log": each(pyscipopt.log),
            "exp": each(pyscipopt.exp),
            "entr": each(lambda v: -v * pyscipopt.log(v)),
            "log_sum_exp": lambda v: pyscipopt.log(np.sum(each(pyscipopt.exp)(v))),
            "min": self.below,
            "max": lambda *parts: self.largest(np.hstack(parts)),
            "inf": np.inf,
        }


def scip(path: Path, cap: float) -> Timing:
    return optimize(ScipModel(path).model, cap)


def scip_file(path: Path, cap: float) -> Timing:
    """SCIP on a file that it reads itself."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    return optimize(model, cap)


def optimize(model: Any, cap: float) -> Timing:
    """The time of SCIP's solve alone, to the same gap as ours."""
    model.hideOutput()
    model.setParams({"limits/time": cap, "limits/gap": 1e-6, "limits/absgap": 1e-9})
    started = time.perf_counter()
    model.optimize()
    seconds = time.perf_counter() - started
    solved = model.getStatus() in ("optimal", "gaplimit", "infeasible")
    return Timing(min(seconds, cap), solved, model.getObjVal() if model.getNSols() else None)


def highs(path: Path, cap: float) -> Timing:
    """The time of HiGHS's solve alone, on the optimality conditions as a mixed-integer program.

    It minimises a level that Qx reaches wherever x is positive (Gondzio and Yildirim, 2021).
    """
    q = np.loadtxt(path)
    floor = q.min() + 1 / np.sum(1 / np.maximum(np.diag(q) - q.min(), 1e-300))
    solver: Any = highspy.Highs()
    solver.silent()
    x = solver.addVariables(len(q), ub=1)
    used = solver.addBinaries(len(q))
    level = solver.addVariable(lb=floor, ub=np.diag(q).min())
    solver.addConstr(x.sum() == 1)
    for i, row in enumerate(q):
        solver.addConstr((x * row).sum() - level <= (row.max() - floor) * (1 - used[i]))
        solver.addConstr(x[i] <= used[i])
    for option, value in {"threads": 1, "time_limit": cap, "mip_rel_gap": 1e-6}.items():
        solver.setOptionValue(option, value)
    started = time.perf_counter()
    solver.minimize(level)
    seconds = time.perf_counter() - started
    solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Timing(min(seconds, cap), solved, solver.getInfo().objective_function_value)


def highs_sparse(path: Path, cap: float) -> Timing:
    """As `highs`, for Q ≥ 0: the largest e'y with Qy ≥ e, and equality wherever y is positive, is 1 / min x'Qx."""
    q = np.loadtxt(path)
    if q.min() < 0:
        return Timing(cap, False, None)
    solver: Any = highspy.Highs()
    solver.silent()
    most = 1 / np.diag(q)
    y, used = solver.addVariables(len(q), ub=most.tolist()), solver.addBinaries(len(q))
    for i, row in enumerate(q):
        near = np.flatnonzero(row)
        slack = (y[near] * row[near]).sum() - 1
        solver.addConstr(slack >= 0)
        solver.addConstr(slack <= (row @ most - 1) * (1 - used[i]))
        solver.addConstr(y[i] <= most[i] * used[i])
    for option, value in {"threads": 1, "time_limit": cap, "mip_rel_gap": 1e-6}.items():
        solver.setOptionValue(option, value)
    started = time.perf_counter()
    solver.maximize(y.sum())
    seconds = time.perf_counter() - started
    solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Timing(min(seconds, cap), solved, 1 / solver.getInfo().objective_function_value if solved else None)


def scip_quadratic(path: Path, cap: float) -> Timing:
    """SCIP on the standard quadratic program of a matrix, scaled so that its absolute tolerances are small."""
    q = np.loadtxt(path)
    scale = len(q) / np.abs(q).max()
    model = pyscipopt.Model()
    x, value = [model.addVar(ub=1) for _ in q], model.addVar(lb=None)
    model.addCons(pyscipopt.quicksum(x) == 1)
    terms = (scale * q[i, j] * (1 + (i != j)) * x[i] * x[j] for i, j in np.argwhere(np.triu(q)).tolist())
    model.addCons(pyscipopt.quicksum(terms) <= value)
    model.setObjective(value)
    timing = optimize(model, cap)
    return Timing(timing.seconds, timing.solved, timing.objective and timing.objective / scale)


def cliquer(path: Path, cap: float) -> Timing:
    """The time of the whole process."""
    started = time.perf_counter()
    try:
        done = subprocess.run(
            ["cliquer", "-q", "-q", "-u", path], capture_output=True, text=True, timeout=cap, check=True
        )
    except subprocess.TimeoutExpired:
        return Timing(cap, False, None)
    return Timing(time.perf_counter() - started, True, float(re.findall(r"size=(\d+)", done.stdout)[0]))


def isolated(peer: Callable[[Path, float], Timing], path: Path, cap: float) -> Timing | None:
    """Runs a peer in a process of its own. None if it crashes or raises an error."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("fork")) as pool:
        try:
            return pool.submit(peer, path, cap).result()
        except Exception:
            return None
