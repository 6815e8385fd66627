"""What the solver returns. The fields are named as in the command's JSON."""

from dataclasses import dataclass, field
from typing import Any

from ._log import SearchLog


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
    """With "numerical_limit": what is in the way."""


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

    @property
    def gap(self) -> float | None:
        """|objective - bound| / |objective|, where that is finite."""
        if self.objective is None or self.bound is None:
            return None
        if self.objective == 0:
            return 0.0 if self.bound == 0 else None
        return abs((self.objective - self.bound) / self.objective)
