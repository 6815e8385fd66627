"""What the solver returns. The fields are named as in the command's JSON."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ._log import SearchLog


def _plain(solution: dict[str, Any]) -> dict[str, Any]:
    return {name: np.asarray(value).tolist() for name, value in solution.items()}


@dataclass(frozen=True)
class Found:
    """A feasible point that a search met."""

    objective: float
    x: Any
    solution: dict[str, Any] = field(repr=False)


@dataclass(frozen=True)
class Result:
    """The result of `solve`. With every status, the point is feasible and the bound is true."""

    status: str
    sense: str
    objective: float | None
    bound: float | None
    gap: float | None
    x: Any
    """The variable `x`, as a Series if the matrix was a DataFrame. If there is no `x`, all variables in one array."""
    solution: dict[str, Any] | None = field(repr=False)
    """Each variable by its name."""
    labels: dict[str, list[str]] = field(repr=False)
    nodes: int
    seconds: float
    tree: SearchLog | None = field(repr=False)
    abs_gap: float | None = None
    """The absolute gap that was used."""
    message: str | None = None
    """What is in the way, with "numerical_limit", or what else ended the search."""
    solutions: list[Found] = field(default_factory=list, repr=False)
    """With the option `solutions`: the distinct good points that the search met, best first. Others may exist."""
    row_labels: dict[str, list[str]] = field(default_factory=dict, repr=False)
    checkpoint: Path | None = field(default=None, repr=False)
    """If a cluster failed: the file to resume from."""
    progress: float | None = None
    """The estimated share of the search that is done, or None where it would be a guess."""
    advice: list[str] = field(default_factory=list)
    """After an early stop: what holds the search back, and what to try."""

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON object, in plain numbers and lists."""
        names = ("status", "sense", "objective", "bound", "gap", "abs_gap", "nodes", "seconds", "progress")
        record = {name: getattr(self, name) for name in names} | {"solution": self.solution and _plain(self.solution)}
        found = [{"objective": each.objective, "solution": _plain(each.solution)} for each in self.solutions]
        optional = {
            "labels": self.labels,
            "row_labels": self.row_labels,
            "solutions": found,
            "message": self.message,
            "advice": self.advice,
        }
        return record | {name: value for name, value in optional.items() if value}

    def to_json(self) -> str:
        """The command's JSON, which `--start` also reads."""
        return json.dumps(self.to_dict())

    def to_series(self) -> Any:
        """The point as one Series. A lone vector keeps its labels, and all else gets names such as `w[gold]`."""
        import pandas

        entries, solution = dict[str, float](), self.solution or {}
        for name, value in solution.items():
            if len(solution) == 1 and np.ndim(value) == 1:
                return pandas.Series(
                    np.asarray(value), value.index if hasattr(value, "loc") else self.labels.get(name), name=name
                )
            sides = [self.row_labels.get(name), self.labels.get(name)][2 - np.ndim(value) :]
            for place, entry in np.ndenumerate(value):
                parts = ", ".join(side[k] if side else str(k) for side, k in zip(sides, place, strict=True))
                entries[f"{name}[{parts}]" if place else name] = entry
        return pandas.Series(entries, dtype=float)


@dataclass(frozen=True)
class Bound:
    """The result of `bound`. The status is "optimal" if the relaxation was solved."""

    status: str
    sense: str
    relaxation: str
    bound: float | None
    seconds: float
    message: str | None = None
    """With "numerical_limit": what is in the way."""


@dataclass(frozen=True)
class Clique:
    """The result of `clique`, with the graph's own nodes."""

    status: str
    clique: list[Any]
    weight: float
    bound: float
    nodes: int
    seconds: float
    tree: SearchLog | None = field(repr=False)
    abs_gap: float = 0
    progress: float | None = None
    """The estimated share of the search that is done, or None where it would be a guess."""
    advice: list[str] = field(default_factory=list)
    """After an early stop: what holds the search back, and what to try."""


@dataclass(frozen=True)
class Copositivity:
    """The result of `copositive`. The answer is None after an early stop."""

    status: str
    copositive: bool | None
    witness: Any
    tolerance: float
    nodes: int
    seconds: float
    tree: SearchLog | None = field(repr=False)
    message: str | None = None
    """With "numerical_limit": what is in the way."""
    exact_witness: list[int] | None = None
    """With `exact`: a witness in whole numbers."""
    progress: float | None = None
    """The estimated share of the search that is done, or None where it would be a guess."""
    advice: list[str] = field(default_factory=list)
    """After an early stop: what holds the search back, and what to try."""


@dataclass(frozen=True)
class Verdict:
    """The result of `verify`. It is true if the proof holds."""

    proved: bool
    statement: str
    """What is proved, or else why the proof fails."""
    numbers: str
    """The numbers that the statement is about."""
    bound: float | None
    """No point is better than this."""
    value: float | None
    """Some point is at least as good as this."""

    def __bool__(self) -> bool:
        return self.proved


@dataclass(frozen=True)
class Progress:
    """The state of a running solve."""

    objective: float | None
    bound: float | None
    nodes: int
    open: int
    seconds: float
    progress: float | None = None
    """The estimated share of the search that is done, or None where it would be a guess."""
    remaining: float | None = None
    """The estimated seconds that are left."""

    @property
    def gap(self) -> float | None:
        """|objective - bound| / |objective|, where that is finite."""
        if self.objective is None or self.bound is None:
            return None
        if self.objective == 0:
            return 0.0 if self.bound == 0 else None
        return abs((self.objective - self.bound) / self.objective)
