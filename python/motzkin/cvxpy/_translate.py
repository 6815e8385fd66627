"""A CVXPY problem as a `Model`, and a solution as the values of its variables."""

import math
import warnings
from typing import Any

import cvxpy
import numpy as np
import scipy.sparse

from .. import _functions as f
from .._expression import Expression, native
from .._model import Model
from .._native import InputError
from ._atoms import RULES
from ._epigraphs import epigraph, is_faithful
from ._flat import Flat
from ._quotients import QUOTIENTS, denominator

REFUSED_ATTRIBUTES = ("integer", "boolean", "complex", "imag", "hermitian", "PSD", "NSD")


class Unsupported(cvxpy.SolverError, InputError):  # type: ignore[misc]
    """The problem has an atom, a constraint or a variable that Motzkin cannot express."""


def _shown(part: Any) -> str:
    text = " ".join(str(part).split())
    return text if len(text) <= 80 else text[:80] + "…"


def _value(constant: Any) -> Any:
    """A constant's value as CVXPY has it, which may be sparse."""
    if not hasattr(constant, "parameters"):
        return constant
    for parameter in constant.parameters():
        if parameter.value is None:
            raise cvxpy.error.ParameterError(f"the parameter {parameter.name()} has no value")
    if np.iscomplexobj(value := constant.value):
        raise Unsupported(f"Motzkin takes no complex numbers, as in {_shown(constant)}")
    return value


def _dense(constant: Any) -> Any:
    value = _value(constant)
    return np.asarray(value.toarray() if scipy.sparse.issparse(value) else value, float)


def may_vanish(below: Any) -> bool:
    """Whether a denominator has variables, whose own bounds do not keep it positive."""
    return bool(below.variables()) and not np.all(_dense(below.get_bounds()[0]) > 0)


def _owners(variable: Any) -> Any:
    """For each entry, the number of the free entry that it is, or -1 if it is zero."""
    places = np.arange(variable.size).reshape(variable.shape)
    if variable.attributes["symmetric"]:
        places = np.minimum(places, np.swapaxes(places, -1, -2))
    elif variable.attributes["diag"]:
        places = np.where(np.eye(len(places), dtype=bool), places, -1)
    elif variable.sparse_idx is not None:
        places = np.where(np.isin(places, places[variable.sparse_idx]), places, -1)
    return np.where(places < 0, -1, np.searchsorted(np.unique(places[places >= 0]), places))


class Translation:
    def __init__(self, problem: Any, forced_zeros: dict[int, Any], pulls: dict[int, set[int]]) -> None:
        """Only an atom that is listed in `pulls` may get a stand-in."""
        self.model, self.forced_zeros, self.pulls = Model(), forced_zeros, pulls
        self.is_region_convex = all(constraint.is_dcp() for constraint in problem.constraints)
        # Atoms, each with what stands in for it.
        self.stand_ins: list[tuple[Any, Any]] = []
        # Each variable with its name in the model, and the owners of its entries.
        self.variables: list[tuple[Any, str, Any]] = []
        # By identity. The expression is kept so that its identity stays its own.
        self.known: dict[int, tuple[Any, Flat]] = {}
        for variable in problem.variables():
            self.declare(variable, variable.name())
        objective = f.sum(self.flat(problem.objective.args[0]).entries)
        (self.model.maximize if isinstance(problem.objective, cvxpy.Maximize) else self.model.minimize)(objective)
        for constraint in problem.constraints:
            self.constrain(constraint)
        if not self.variables:
            self.model.variable("nothing", lower=0, upper=0)

    def zeros(self, atom: Any) -> Any:
        """Which entries of an atom's denominator cannot be positive."""
        below = denominator(atom)
        if not below.variables():
            return _dense(below) <= 0
        return self.forced_zeros.get(id(below), np.zeros(below.size, bool)).reshape(below.shape)

    def declare(self, variable: Any, name: str) -> None:
        attributes, owners = variable.attributes, _owners(variable)
        for attribute in REFUSED_ATTRIBUTES:
            if attributes[attribute] is not False and attributes[attribute] is not None:
                raise Unsupported(f"the variable {name} is {attribute}, which Motzkin does not support")
        while name in self.model:
            name += "'"
        self.variables.append((variable, name, owners))
        count, is_free = int(owners.max()) + 1, owners >= 0
        lower = np.full(count, 0 if attributes["nonneg"] or attributes["pos"] else -math.inf, float)
        upper = np.full(count, 0 if attributes["nonpos"] or attributes["neg"] else math.inf, float)
        for ends, tighten, given in zip((lower, upper), (np.maximum, np.minimum), variable.bounds or (), strict=False):
            if given is not None:
                tighten.at(ends, owners[is_free], np.broadcast_to(_dense(given), variable.shape)[is_free])
        # Bounds that cross make the problem infeasible, and not faulty.
        entries = self.model.variable(name, count, np.minimum(lower, upper), upper)
        if np.any(lower > upper):
            self.model.subject_to(entries >= lower)
        self.known[id(variable)] = variable, Flat(Flat(entries, (count,)).take(owners), variable.shape)

    def constrain(self, constraint: Any) -> None:
        kind = type(constraint).__name__
        if kind == "SOC":
            radii, vectors = map(self.flat, constraint.args)
            self.model.subject_to(vectors.reduced(constraint.axis if vectors.shape else None, f.norm) <= radii.entries)
        elif kind in ("Equality", "Zero"):
            self.model.subject_to(self.flat(constraint.expr).vector == 0)
        elif kind in ("Inequality", "NonPos"):
            self.model.subject_to(self.flat(constraint.expr).vector <= 0)
        elif kind == "NonNeg":
            self.model.subject_to(self.flat(constraint.expr).vector >= 0)
        else:
            raise Unsupported(f"Motzkin does not support {kind} constraints, as in {_shown(constraint)}")

    def flat(self, expression: Any) -> Flat:
        if id(expression) not in self.known:
            self.known[id(expression)] = expression, Flat(self.entries(expression), expression.shape)
        return self.known[id(expression)][1]

    def entries(self, expression: Any) -> Any:
        if isinstance(expression, cvxpy.Variable):
            return next(self.flat(own) for own, *_ in self.variables if own.id == expression.id).entries
        if not expression.variables():
            return _dense(expression).ravel()
        kinds = [kind.__name__ for kind in type(expression).__mro__]
        kind = next((kind for kind in kinds if kind in RULES or kind in QUOTIENTS), kinds[0])
        entries = self.sparse_product(kind, expression)
        if entries is None:
            entries = self.by_rule(kind, expression)
        if entries is NotImplemented:
            how = "with these arguments" if kind in RULES else "at all"
            raise Unsupported(f"Motzkin cannot express the atom {kinds[0]} {how}, as in {_shown(expression)}")
        self.restrict(kind, expression)
        return entries

    def by_rule(self, kind: str, atom: Any) -> Any:
        if kind not in RULES and kind not in QUOTIENTS:
            return NotImplemented
        below = denominator(atom)
        if (below is None or not self.zeros(atom).any()) and (found := epigraph(atom, self.pulls.get(id(atom), set()))):
            return self.stand_in(atom, *found)
        parts = map(self.flat, atom.args)
        if below is None:
            return RULES[kind](atom, *parts)
        if not self.is_region_convex and may_vanish(below) and not self.zeros(atom).all():
            message = f"with constraints that are not convex, points where {_shown(atom)} divides by zero are left out"
            warnings.warn(f"{message}; if it cannot, give the variables `bounds` that say so", stacklevel=2)
        return QUOTIENTS[kind](self.model, atom, self.zeros(atom), *parts)

    def stand_in(self, atom: Any, expression: Any, constraints: list[Any]) -> Any:
        own = {variable.id for variable in atom.variables()}
        for variable in cvxpy.Problem(cvxpy.Minimize(cvxpy.sum(expression)), constraints).variables():
            if variable.id not in own:
                self.declare(variable, f"{type(atom).__name__} {len(self.variables)}")
        for constraint in constraints:
            self.constrain(constraint)
        self.stand_ins.append((atom, expression))
        return self.flat(expression).entries

    def sparse_product(self, kind: str, atom: Any) -> Expression | None:
        """A product with a sparse constant, which stays sparse."""
        if kind not in ("MulExpression", "QuadForm") or not all(1 <= part.ndim <= 2 for part in atom.args):
            return None
        values = [None if part.variables() else _value(part) for part in atom.args]
        if not any(value is not None and scipy.sparse.issparse(value) and np.ndim(value) == 2 for value in values):
            return None
        a, b = (
            f.reshape(self.flat(part).entries, part.shape) if value is None else Expression(native(value))
            for part, value in zip(atom.args, values, strict=True)
        )
        return f.reshape(a @ b if kind == "MulExpression" else f.quad_form(f.reshape(a, -1), b), -1)

    def restrict(self, kind: str, atom: Any) -> None:
        """Holds an argument to the domain that CVXPY gives the atom, where our function has a larger one."""
        p, below = float(atom.p.value) if kind == "Power" else 1.0, denominator(atom)
        is_odd, argument = p > 1 and p % 2 == 1, atom.args[0] if below is None else below
        if not (p < 0 or is_odd or below is not None or kind == "xexp") or argument.is_nonneg():
            return
        self.model.subject_to(self.flat(argument).vector >= 0)
        if is_odd:
            remedy = f"for any sign, write cvxpy.multiply(x, x**{p - 1:g})"
            warnings.warn(f"in CVXPY an odd power needs a base of at least 0: {_shown(atom)}; {remedy}", stacklevel=2)

    def start(self) -> dict[str, Any]:
        """The variables' present values, as a first point."""
        point = {}
        for variable, name, owners in self.variables:
            if variable.value is not None:
                point[name] = np.zeros(owners.max() + 1)
                point[name][owners[owners >= 0]] = _dense(variable)[owners >= 0]
        return point

    def are_stand_ins_faithful(self, solution: dict[str, Any]) -> bool:
        """It also gives all variables these values."""
        for (variable, *_), value in zip(self.variables, self.values(solution).values(), strict=True):
            variable.save_value(value)
        with np.errstate(all="ignore"):
            return all(is_faithful(*pair) for pair in self.stand_ins)

    def values(self, solution: dict[str, Any]) -> dict[int, Any]:
        """Each variable's value, by its id."""
        return {
            variable.id: np.where(owners >= 0, solution[name][owners], 0.0) for variable, name, owners in self.variables
        }
