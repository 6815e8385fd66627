"""One run of the library from a checkpoint to a checkpoint, on a worker or in the caller."""

import math
import time
from collections.abc import Callable, Sequence

from .._job import Record
from .._log import SearchLog
from .._native import Checkpoint, Problem, Search
from .._points import Given
from .log import Excerpt


class Order:
    """What a run is to do. Dask would search a tuple or a dataclass for futures, which takes time.

    `logging` says when the whole search began, by the wall clock, and whether nodes get their regions.
    """

    def __init__(self, state: Checkpoint | None, settings: Record, logging: tuple[float, bool] | None) -> None:
        self.state, self.settings, self.logging = state, settings, logging


class Outcome:
    def __init__(self, record: Record, state: Checkpoint, excerpt: Excerpt | None) -> None:
        self.record, self.state, self.excerpt = record, state, excerpt


def hold(problem: Problem) -> Problem:
    """As a task's result, the problem survives the loss of workers, which scattered data would not."""
    return problem


def advance(
    order: Order, problem: Problem, report: Callable[[Record], object] | None = None, start: Sequence[Given] = ()
) -> Outcome:
    search, log, began = Search(order.settings, report), None, time.time()
    search.start(start)
    if order.state:
        search.resume(order.state)
    failures = []
    if order.logging:
        try:
            log = SearchLog._temporary()
            search.log(log.path, order.logging[1])
        except OSError as error:
            log, failures = None, [f"the log is incomplete: {error}"]
    search.save(None, math.inf)
    record, (state, unwritten) = search.solve(problem), search.finish()
    del record["uncertified"]
    record["warnings"] += failures + unwritten
    assert state is not None
    excerpt = Excerpt(log, began - order.logging[0]) if log and order.logging and not unwritten else None
    return Outcome(record, state, excerpt)


def work(order: Order, problem: Problem) -> Outcome:
    """The task of a worker. The point comes back in the checkpoint alone, unless it is a new one."""
    outcome = advance(order, problem)
    if order.state and order.state.objective == outcome.state.objective:
        outcome.record["values"] = []
    return outcome
