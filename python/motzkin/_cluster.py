"""Spreads a search over a Dask cluster. Dividing, merging and every bound are the library's."""

import contextlib
import math
import time
import warnings
from collections import deque
from typing import Any

import distributed

from ._job import Job, Record, warn
from ._native import Checkpoint, InputError, Problem, Search

FINISHED = ("optimal", "infeasible", "unbounded")
# Each worker thread has a part waiting beside the one it runs, which hides the round trip.
PARTS_PER_THREAD = 2
# After a run of this many parts' time, any tree is divided: a better one may never come, say for lack of memory.
LONGEST_WAIT = 128


def _hold(problem: Problem) -> Problem:
    """As a task's result, the problem survives the loss of workers, which scattered data would not."""
    return problem


def _advance(
    problem: Problem, start: Checkpoint | None, settings: Record, report: Any = None
) -> tuple[Record, Checkpoint]:
    search = Search(settings, report)
    if start:
        search.resume(start)
    search.save(None, math.inf)
    record, state = search.solve(problem), search.finish()[0]
    del record["uncertified"]
    assert state is not None
    return record, state


class Coordinator:
    """Holds the last known state of every part, so that their merge is a whole search at any moment."""

    def __init__(self, problem: Problem, job: Job, client: Any, seconds: float) -> None:
        if job.tree:
            raise InputError("a search on a cluster cannot be logged; leave out `tree` or `client`")
        if not seconds > 0:
            raise InputError("part_seconds must be positive")
        warn(job.reader.warnings)
        self.problem, self.job, self.client, self.seconds = problem, job, client, seconds
        self.saved = time.monotonic()
        self.whole = job.resume
        self.nodes = self.sent = 0
        self.stop: str | None = None

    def solve(self) -> Record:
        try:
            with contextlib.suppress(KeyboardInterrupt):
                self.alternate()
            # With no time at all, the library only words what the merged state proves.
            record, self.whole = _advance(self.problem, self.whole, self.job.settings | {"time_limit": 0})
        finally:
            self.save()
        if record["status"] not in FINISHED:
            record["status"] = self.stop or "interrupted"
        if record["status"] == "unbounded":
            record |= {"objective": None, "bound": None, "gap": None, "values": []}
        return record | {"nodes": self.nodes, "seconds": self.elapsed()}

    def alternate(self) -> None:
        """Searches here until a tree is worth dividing, and there until it is finished or a better point voids it."""
        seconds, held = self.seconds / 2, None
        while not self.stop:
            record, self.whole = _advance(self.problem, self.whole, self.limited(seconds), self.report)
            self.count(record, expected=("time_limit",))
            is_overdue = self.whole.open > 1 and seconds >= LONGEST_WAIT * self.seconds
            if not (self.whole.is_worth_dividing or is_overdue):
                seconds *= 2
            elif not self.stop:
                held = held or self.send_problem()
                self.spread(self.whole, held)

    def send_problem(self) -> Any:
        with warnings.catch_warnings():
            # Dask advises scattering large data, which would not survive a worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(_hold, self.problem, pure=False)

    def spread(self, whole: Checkpoint, held: Any) -> None:
        waiting, done = deque([whole]), list[Checkpoint]()
        running: dict[Any, Checkpoint] = {}
        # A node that outlasts its part's time would never be finished, so that time grows.
        stretch = 1
        try:
            while whole.open and not whole.is_at_root and not self.stop:
                slots = PARTS_PER_THREAD * max(1, sum(self.client.nthreads().values()))
                parts = self.deal(waiting, slots - len(running))
                # While slots stand empty, short parts bring nodes back to be divided sooner.
                seconds = stretch * self.seconds * (1 if len(parts) == 1 and len(running) + 1 == slots else 0.125)
                for part in parts:
                    settings = self.limited(seconds) | {
                        "threads": 1,
                        "seed": (self.job.settings.get("seed") or 0) + self.sent,
                    }
                    running[self.client.submit(_advance, held, part.with_incumbent_of(whole), settings, pure=False)] = (
                        part
                    )
                    self.sent += 1
                with contextlib.suppress(distributed.TimeoutError):
                    distributed.wait(list(running), timeout=0.2, return_when="FIRST_COMPLETED")
                for future in [future for future in running if future.done()]:
                    try:
                        record, part = future.result(timeout=1)
                    except distributed.TimeoutError:
                        continue  # Its worker has died since, and Dask runs it again.
                    del running[future]
                    self.count(record, expected=("time_limit", "node_limit"))
                    stretch *= 2 if part.open and not record["nodes"] else 1
                    (waiting if part.open else done).append(part)
                whole = self.whole = Checkpoint.merge([*done, *waiting, *running.values()])
                done = [Checkpoint.merge(done)] if done else []
                self.publish(whole)
        finally:
            self.client.cancel(list(running))

    @staticmethod
    def deal(waiting: deque[Checkpoint], wanted: int) -> list[Checkpoint]:
        """Takes the waiting nodes, pooled and divided anew."""
        if not waiting or wanted < 1:
            return []
        parts = Checkpoint.merge(list(waiting)).divide(wanted)
        waiting.clear()
        return parts

    def elapsed(self) -> float:
        return self.job.elapsed()

    def left(self, limit: str, used: float) -> float:
        allowed = self.job.settings.get(limit)
        return math.inf if allowed is None else max(0.0, float(allowed - used))

    def limited(self, seconds: float) -> Record:
        nodes = self.left("node_limit", self.nodes)
        limits = {
            "time_limit": min(seconds, self.left("time_limit", self.elapsed())),
            "node_limit": nodes if nodes < math.inf else None,
        }
        return self.job.settings | limits

    def count(self, record: Record, expected: tuple[str, ...]) -> None:
        self.nodes += record["nodes"]
        if record["status"] not in expected:
            self.stop = self.stop or record["status"]
        self.check_limits()

    def check_limits(self) -> None:
        for limit, used in (("time_limit", self.elapsed()), ("node_limit", self.nodes)):
            if not self.left(limit, used):
                self.stop = self.stop or limit

    def report(self, record: Record) -> object:
        return self.job.report(record | {"nodes": self.nodes + record["nodes"], "seconds": self.elapsed()})

    def publish(self, whole: Checkpoint) -> None:
        self.check_limits()
        if self.report({"objective": whole.objective, "bound": whole.bound, "nodes": 0, "open": whole.open}):
            self.stop = self.stop or "interrupted"
        if time.monotonic() >= self.saved + self.job.checkpoint_every:
            self.save()

    def save(self) -> None:
        if self.whole and self.job.checkpoint is not None:
            try:
                self.whole.write(self.job.checkpoint)
            except OSError as error:
                warn([f"no new checkpoint: {error}"])
        self.saved = time.monotonic()
