"""The caller's side of a search on a cluster."""

import contextlib
import math
import os
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._job import Job, Record, warn
from .._native import Checkpoint, InputError, Problem
from .._points import Given
from . import schedule
from .link import Link, Lost
from .log import Excerpt, JointLog
from .part import Order, Outcome, advance

FINISHED = ("optimal", "infeasible", "unbounded")
# After a run of this many parts' time, any tree is divided: a better one may never come, say for lack of memory.
LONGEST_WAIT = 128
# The seconds between merges of all parts.
MERGE_EVERY = 0.2
# Each run has this many numbers for its nodes in the log.
NUMBERS = 1 << 32
# What a part costs the caller is measured from this many parts on.
SAMPLE = 64


class Coordinator:
    """Holds the last known state of every part, so that their merge is a whole search at any moment."""

    def __init__(self, problem: Problem, job: Job, client: Any, seconds: float) -> None:
        if job.certificate is not None:
            raise InputError("the parts of a cluster's search have no certificate; solve without a client")
        if job.settings.get("solutions"):
            raise InputError("the parts of a cluster's search keep only their best point; leave out `solutions`")
        if not seconds > 0:
            raise InputError("part_seconds must be positive")
        warn(job.reader.warnings)
        self.problem, self.job, self.link, self.seconds = problem, job, Link(client, problem), seconds
        self.log = JointLog(job.tree.path) if job.tree else None
        self.logging = (time.time() - job.elapsed(), job.tree_vertices) if job.tree else None
        self.whole, self.saved = job.resume, time.monotonic()
        self.nodes = self.runs = 0
        # The parts that have come back, and the caller's processor time for sending and receiving.
        self.returned, self.spent = 0, 0.0
        self.stop: str | None = None
        # The result of the run that has had the best point, in case no run can word the last state.
        self.best: Record | None = None
        # What the user's `progress` has raised is the user's to catch.
        self.raised: BaseException | None = None

    def solve(self, start: Sequence[Given]) -> Record:
        cause = None
        try:
            try:
                self.alternate(start)
            except KeyboardInterrupt:
                pass
            except BaseException as error:  # A panic in the library is no `Exception`.
                if self.best is None or error is self.raised or isinstance(error, SystemExit):
                    raise
                cause = (
                    str(error) if isinstance(error, Lost) else f"the search failed ({type(error).__name__}: {error})"
                )
            record, excerpt = self.conclude()
        finally:
            is_saved = self.save()
        if record["status"] not in FINISHED:
            record["status"] = self.stop or "interrupted"
            record |= self.way_on(cause, is_saved) if cause else {}
        if record["status"] == "unbounded":
            record |= {"objective": None, "bound": None, "gap": None, "values": []}
        record |= {"nodes": self.nodes + record["nodes"], "seconds": self.job.elapsed()}
        if self.log and excerpt:
            self.log.add(excerpt, is_last=True)
            self.log.end(record, excerpt)
        return self.job.conclude(record)

    def conclude(self) -> tuple[Record, Excerpt | None]:
        """With no time at all, the library only words what the merged state proves."""
        try:
            last = advance(self.order(self.whole, self.job.settings | {"time_limit": 0}), self.problem)
        except BaseException as error:
            if self.best is None or self.whole is None or isinstance(error, SystemExit):
                raise
            warn([f"the result is that of an earlier run, as the last one failed: {error!r}"])
            objective, bound = self.best["objective"], self.whole.bound
            gap = abs(objective - bound) / abs(objective) if objective and bound is not None else None
            if self.best["status"] not in FINISHED:
                self.best |= {"bound": bound, "gap": gap, "progress": self.whole.progress}
            return self.best | {"nodes": 0, "warnings": []}, None
        self.whole = last.state
        return last.record, last.excerpt

    def way_on(self, cause: str, is_saved: bool) -> Record:
        """The message of a solve that has failed, and its checkpoint. That is a temporary file if need be."""
        if not is_saved:
            with contextlib.suppress(OSError):
                handle, self.job.checkpoint = tempfile.mkstemp(prefix="motzkin-", suffix=".checkpoint")
                os.close(handle)
                is_saved = self.save()
        if not is_saved or self.job.checkpoint is None:
            return {"message": f"{cause}; no checkpoint could be written"}
        path = Path(self.job.checkpoint)
        return {"message": f"{cause}; go on with resume={os.fspath(self.job.checkpoint)!r}", "checkpoint": path}

    def alternate(self, start: Sequence[Given]) -> None:
        """Searches here until a tree is worth dividing, and there until it is finished or a better point voids it."""
        seconds = self.seconds / 2
        while not self.stop:
            outcome = advance(self.order(self.whole, self.limited(seconds)), self.problem, self.report, start)
            self.whole, self.best, start = outcome.state, outcome.record, ()
            self.count(outcome, expected=("time_limit",))
            is_overdue = self.whole.open > 1 and seconds >= LONGEST_WAIT * self.seconds
            if not (self.whole.is_worth_dividing or is_overdue):
                seconds *= 2
            elif not self.stop:
                self.spread(self.whole)

    def spread(self, whole: Checkpoint) -> None:
        waiting, done = [whole], list[Checkpoint]()
        running: dict[Any, Checkpoint] = {}
        # A node that outlasts its part's time would never be finished, so that time grows.
        shortest, merged = 0.0, time.monotonic()
        try:
            while whole.open and not whole.is_at_root and not self.stop:
                before, slots = time.process_time(), schedule.slots(self.link.threads())
                if waiting and len(running) < slots:
                    parts = Checkpoint.merge(waiting).divide(schedule.parts(slots, len(running), len(waiting)))
                    out = len(running) + len(parts)
                    cost = self.spent / self.returned if self.returned >= SAMPLE else 0
                    seconds = max(shortest, schedule.seconds(self.seconds, out, len(parts) > 1 or out < slots, cost))
                    futures = self.link.send([self.part(part.with_incumbent_of(whole), seconds) for part in parts])
                    running, waiting = running | dict(zip(futures, parts, strict=True)), []
                time.sleep(schedule.pause(len(running)))
                ended = self.link.receive(list(running))
                is_news = False
                for _, outcome in ended:
                    is_news |= self.take_point(outcome)
                for future, outcome in ended:
                    del running[future]
                    (waiting if outcome.state.open else done).append(outcome.state)
                    self.count(outcome, expected=("time_limit", "node_limit"))
                    if outcome.state.open and not outcome.record["nodes"]:
                        shortest = max(shortest, 2 * outcome.record["seconds"])
                if is_news or not (running or waiting) or time.monotonic() > merged + MERGE_EVERY:
                    whole = self.whole = Checkpoint.merge([*done, *waiting, *running.values()])
                    done, merged = (
                        [Checkpoint.merge(done)] if done and whole.open and not whole.is_at_root else [],
                        time.monotonic(),
                    )
                    self.publish(whole)
                self.returned, self.spent = self.returned + len(ended), self.spent + time.process_time() - before
        finally:
            # After a failure the last merge stands, with the best point since.
            with contextlib.suppress(Exception):
                if whole.open and not whole.is_at_root:
                    # Ctrl-C may have come between two lists, and a merge then lacks a part.
                    latest = Checkpoint.merge([*done, *waiting, *running.values()] or [whole])
                    self.whole = latest.with_incumbent_of(self.whole or whole) if latest.is_whole else self.whole
                for future in running:
                    future.release()

    def take_point(self, outcome: Outcome) -> bool:
        """Keeps a part's point if it is the best yet, whatever becomes of the rest of that part."""
        assert self.whole is not None
        before, self.whole = self.whole.objective, self.whole.with_incumbent_of(outcome.state)
        if self.whole.objective != before:
            self.best = outcome.record
        return self.whole.objective != before

    def order(self, state: Checkpoint | None, settings: Record) -> Order:
        self.runs += 1
        if state and self.log:
            state = state.numbered_from((self.runs - 1) * NUMBERS)
        return Order(state, settings, self.logging)

    def part(self, state: Checkpoint, seconds: float) -> Order:
        seed = (self.job.settings.get("seed") or 0) + self.runs
        return self.order(state, self.limited(seconds) | {"threads": 1, "seed": seed})

    def left(self, limit: str, used: float) -> float:
        allowed = self.job.settings.get(limit)
        return math.inf if allowed is None else max(0.0, float(allowed - used))

    def limited(self, seconds: float) -> Record:
        nodes = self.left("node_limit", self.nodes)
        limits = {
            "time_limit": min(seconds, self.left("time_limit", self.job.elapsed())),
            "node_limit": nodes if nodes < math.inf else None,
        }
        return self.job.settings | limits

    def count(self, outcome: Outcome, expected: tuple[str, ...]) -> None:
        warn(outcome.record["warnings"])
        self.nodes += outcome.record["nodes"]
        if self.log and outcome.excerpt:
            self.log.add(outcome.excerpt)
        if outcome.record["status"] not in expected:
            self.stop = self.stop or outcome.record["status"]
        self.check_limits()

    def check_limits(self) -> None:
        for limit, used in (("time_limit", self.job.elapsed()), ("node_limit", self.nodes)):
            if not self.left(limit, used):
                self.stop = self.stop or limit

    def report(self, record: Record) -> object:
        try:
            return self.job.report(record | {"nodes": self.nodes + record["nodes"], "seconds": self.job.elapsed()})
        except BaseException as error:
            self.raised = error
            raise

    def publish(self, whole: Checkpoint) -> None:
        self.check_limits()
        done, nodes = whole.progress, {"nodes": 0, "open": whole.open}
        # A resumed search has had time that is not known here.
        remaining = self.job.elapsed() * (1 - done) / done if done and not self.job.resume else None
        if self.report(
            {"objective": whole.objective, "bound": whole.bound, "progress": done, "remaining": remaining} | nodes
        ):
            self.stop = self.stop or "interrupted"
        if time.monotonic() >= self.saved + self.job.checkpoint_every:
            self.save()

    def save(self) -> bool:
        """Whether the checkpoint's file has the state as it is now."""
        self.saved = time.monotonic()
        if not self.whole or self.job.checkpoint is None:
            return False
        try:
            self.whole.write(self.job.checkpoint)
        except OSError as error:
            warn([f"no new checkpoint: {error}"])
            return False
        return True
