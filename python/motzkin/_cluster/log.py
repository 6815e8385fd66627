"""One log for a search that many runs share. Each numbers its nodes from its own start, so they need only be joined."""

import gzip
import json
import os
import socket
import stat
import threading
from collections import Counter
from pathlib import Path

from .._job import Record, warn
from .._log import SearchLog

# A log's reader takes no more threads than this.
MOST_THREADS = 1024
UNKNOWN_THREAD = b'"thread":-1'


def _line(event: Record) -> bytes:
    return json.dumps(event, separators=(",", ":")).encode() + b"\n"


class Excerpt:
    """One run's log, with its times moved by `offset`."""

    def __init__(self, log: SearchLog, offset: float) -> None:
        self.author = socket.gethostname(), os.getpid(), threading.get_ident()
        self.start: Record = {}
        self.incumbents: list[Record] = []
        self.account: Record = {}
        closed, waiting = bytearray(), bytearray()
        for event in log.events():
            if event["event"] == "start":
                self.start = event
                continue
            event |= {"time": round(max(0.0, offset) + event["time"], 6), "thread": -1}
            if "since" in event:
                event["since"] = round(max(0.0, offset) + event["since"], 6)
            if event["event"] == "end":
                self.account = event["account"]
            elif event["event"] == "incumbent":
                self.incumbents.append(event)
            elif event["event"] == "node":
                (waiting if event["fate"] == "open" else closed).extend(_line(event))
        self.closed, self.waiting = bytes(closed), bytes(waiting)


class JointLog:
    """Each worker thread is one thread of the log, and so is the caller. A failure to write never costs the result."""

    def __init__(self, path: Path) -> None:
        path.write_bytes(b"")
        self.path: Path | None = path.absolute()
        self.length = 0
        self.authors: dict[tuple[str, int, int], int] = {}
        self.strategies, self.busy = Counter[str](), Counter[int]()
        self.sign, self.best = 1, float("inf")

    def add(self, excerpt: Excerpt, *, is_last: bool = False) -> None:
        """Open nodes go on to other runs, so only the last run's are logged."""
        lines = []
        if not self.authors:
            self.sign = -1 if excerpt.start["sense"] == "maximize" else 1
            lines.append(_line(excerpt.start | {"threads": 1}))
        for event in excerpt.incumbents:
            if self.sign * event["objective"] < self.best:
                self.best = self.sign * event["objective"]
                lines.append(_line(event))
        thread = self.authors.setdefault(excerpt.author, len(self.authors) % MOST_THREADS)
        self.strategies.update(excerpt.account.get("strategies", {}))
        self.busy.update({thread: max(excerpt.account.get("busy") or [0])})
        text = b"".join([*lines, excerpt.closed, excerpt.waiting if is_last else b""])
        self.write(text.replace(UNKNOWN_THREAD, b'"thread":%d' % thread))

    def end(self, record: Record, last: Excerpt) -> None:
        fields = {name: record[name] for name in ("status", "objective", "bound", "nodes", "progress")}
        account = last.account | {"strategies": self.strategies, "busy": [self.busy[k] for k in range(len(self.busy))]}
        self.write(_line({"event": "end", **fields, "account": account, "time": record["seconds"]}))

    def write(self, lines: bytes) -> None:
        try:
            if self.path and lines:
                # Appending would quietly make a new file in the place of one that was removed.
                if stat.S_ISREG((found := self.path.stat()).st_mode) and found.st_size != self.length:
                    raise OSError(f"{self.path} was changed or replaced during the search")
                with self.path.open("ab") as file:
                    self.length += file.write(gzip.compress(lines, 1) if self.path.suffix.lower() == ".gz" else lines)
        except OSError as error:
            self.path = None
            warn([f"the log is incomplete: {error}"])
