"""The options that all searches share."""

import functools
import os
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

from . import _native
from ._log import SearchLog
from ._native import InputError
from ._progress import Line
from ._results import Progress

FilePath: TypeAlias = str | os.PathLike[str]
Record: TypeAlias = dict[str, Any]

READER_OPTIONS = frozenset(("decimal", "header", "row_labels", "triangle", "variable", "format", "sheet"))


def warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=4)


def is_path(value: object) -> bool:
    return isinstance(value, str) or hasattr(value, "__fspath__")


def _report(progress: Callable[[Progress], object], record: Record) -> object:
    return progress(Progress(**record))


def _check_target(written: Any, others: tuple[Any, ...]) -> None:
    if is_path(written):
        path = Path(written).resolve()
        if not path.parent.is_dir():
            raise InputError(f"cannot write {written}: its directory does not exist")
        if any(is_path(other) and Path(other).resolve() == path for other in others):
            raise InputError(f"{written} is named for two purposes; give each its own file")


class Job:
    """One call's options, sorted by who needs them. `sources` are what it reads, of which some may be paths."""

    def __init__(
        self,
        *sources: object,
        progress: Callable[[Progress], object] | bool | None = None,
        tree: FilePath | bool = False,
        tree_vertices: bool = False,
        checkpoint: FilePath | None = None,
        checkpoint_every: float = 10,
        resume: FilePath | None = None,
        certificate: FilePath | None = None,
        **settings: Any,
    ) -> None:
        self.started = time.monotonic()
        self.reader = _native.Reader(**{name: settings.pop(name) for name in READER_OPTIONS.intersection(settings)})
        self.settings = settings
        self.progress = Line() if progress is True else progress or None
        self.search = _native.Search(settings, functools.partial(_report, self.progress) if self.progress else None)
        self.reader.limit(settings.get("time_limit"), settings.get("memory_limit"))
        self.checkpoint, self.checkpoint_every = checkpoint, checkpoint_every
        self.resume = None if resume is None else _native.Checkpoint.read(resume)
        self.tree = SearchLog._temporary() if tree is True else SearchLog(tree) if tree else None
        self.tree_vertices = tree_vertices
        self.certificate = certificate
        if tree or checkpoint is not None or certificate is not None:
            read = (*sources, checkpoint, resume)
            for written, others in ((tree, read), (checkpoint, sources), (certificate, (*read, tree))):
                _check_target(written, others)

    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def overdue(self, *missing: str) -> Record:
        """The record of a call whose time ran out before its search began, and so lacks these fields."""
        return dict.fromkeys(missing) | {"status": "time_limit", "seconds": self.elapsed()}

    def report(self, record: Record) -> object:
        return _report(self.progress, record) if self.progress else False

    def run(self, ask: Callable[[_native.Search], Record]) -> Record:
        warn(self.reader.warnings)
        search = self.search
        search.spend(self.elapsed())
        if self.resume:
            search.resume(self.resume)
        if self.checkpoint is not None:
            search.save(self.checkpoint, self.checkpoint_every)
        if self.tree:
            search.log(self.tree.path, self.tree_vertices)
        if self.certificate is not None:
            search.certify(self.certificate)
        try:
            record = ask(search)
        finally:
            warn(search.finish()[1])
        if cause := record.pop("uncertified", None):
            warn([cause])
        return self.conclude(record)

    def conclude(self, record: Record) -> Record:
        if isinstance(self.progress, Line):
            self.progress.show(f"{record['status']} after {record['seconds']:.1f} s")
        return record
