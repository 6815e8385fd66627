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
from .log import JointLog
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

    def solve(self, start: Sequence[Given]) -> Record:
        more: Record = {}
        try:
            try:
                with contextlib.suppress(KeyboardInterrupt):
                    self.alternate(start)
            except Lost as cause:
                if self.job.checkpoint is None:
                    handle, self.job.checkpoint = tempfile.mkstemp(prefix="motzkin-", suffix=".checkpoint")
                    os.close(handle)
                message = f"{cause}; go on with resume={os.fspath(self.job.checkpoint)!r}"
                more = {"message": message, "checkpoint": Path(self.job.checkpoint)}
            # With no time at all, the library only words what the merged state proves.
            last = advance(self.order(self.whole, self.job.settings | {"time_limit": 0}), self.problem)
            self.whole, record = last.state, last.record
        finally:
            self.save()
        if record["status"] not in FINISHED:
            record["status"] = self.stop or "interrupted"
        if record["status"] == "unbounded":
            record |= {"objective": None, "bound": None, "gap": None, "values": []}
        record |= more | {"nodes": self.nodes + record["nodes"], "seconds": self.job.elapsed()}
        if self.log and last.excerpt:
            self.log.add(last.excerpt, is_last=True)
            self.log.end(record, last.excerpt)
        return self.job.conclude(record)

    def alternate(self, start: Sequence[Given]) -> None:
        """Searches here until a tree is worth dividing, and there until it is finished or a better point voids it."""
        seconds = self.seconds / 2
        while not self.stop:
            outcome = advance(self.order(self.whole, self.limited(seconds)), self.problem, self.report, start)
            self.whole, start = outcome.state, ()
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
                for future, outcome in ended:
                    del running[future]
                    (waiting if outcome.state.open else done).append(outcome.state)
                    self.count(outcome, expected=("time_limit", "node_limit"))
                    if outcome.state.open and not outcome.record["nodes"]:
                        shortest = max(shortest, 2 * outcome.record["seconds"])
                    is_news |= self.improves(outcome, whole)
                if is_news or not (running or waiting) or time.monotonic() > merged + MERGE_EVERY:
                    whole = self.whole = Checkpoint.merge([*done, *waiting, *running.values()])
                    done, merged = (
                        [Checkpoint.merge(done)] if done and whole.open and not whole.is_at_root else [],
                        time.monotonic(),
                    )
                    self.publish(whole)
                self.returned, self.spent = self.returned + len(ended), self.spent + time.process_time() - before
        finally:
            if whole.open and not whole.is_at_root:
                # Ctrl-C may have come between two lists, and a merge then lacks a part.
                latest = Checkpoint.merge([*done, *waiting, *running.values()] or [whole])
                self.whole = latest if latest.is_whole else whole.with_incumbent_of(latest)
            for future in running:
                future.release()

    @staticmethod
    def improves(outcome: Outcome, whole: Checkpoint) -> bool:
        sign, found = -1 if outcome.record["sense"] == "maximize" else 1, outcome.state.objective
        return found is not None and (whole.objective is None or sign * found < sign * whole.objective)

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
        return self.job.report(record | {"nodes": self.nodes + record["nodes"], "seconds": self.job.elapsed()})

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

    def save(self) -> None:
        if self.whole and self.job.checkpoint is not None:
            try:
                self.whole.write(self.job.checkpoint)
            except OSError as error:
                warn([f"no new checkpoint: {error}"])
        self.saved = time.monotonic()
