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
from ._results import Progress

FilePath: TypeAlias = str | os.PathLike[str]
Record: TypeAlias = dict[str, Any]

READER_OPTIONS = ("decimal", "header", "row_labels", "triangle", "variable", "format", "sheet")


def warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=4)


def _report(progress: Callable[[Progress], object], record: Record) -> object:
    return progress(Progress(**record))


class Job:
    """One call's options, sorted by who needs them."""

    def __init__(
        self,
        source: object,
        *,
        progress: Callable[[Progress], object] | None = None,
        tree: FilePath | bool = False,
        tree_vertices: bool = False,
        checkpoint: FilePath | None = None,
        checkpoint_every: float = 10,
        resume: FilePath | None = None,
        certificate: FilePath | None = None,
        **settings: Any,
    ) -> None:
        self.reader = _native.Reader(**{name: settings.pop(name) for name in READER_OPTIONS if name in settings})
        self.settings, self.started = settings, time.monotonic()
        self.search = _native.Search(settings, functools.partial(_report, progress) if progress else None)
        self.reader.limit(settings.get("time_limit"), settings.get("memory_limit"))
        self.progress = progress
        self.checkpoint, self.checkpoint_every = checkpoint, checkpoint_every
        self.resume = None if resume is None else _native.Checkpoint.read(resume)
        self.tree = SearchLog._temporary() if tree is True else SearchLog(tree) if tree else None
        self.tree_vertices = tree_vertices
        self.certificate = certificate
        read = (source, checkpoint, resume)
        for written, others in ((tree, read), (checkpoint, (source,)), (certificate, (*read, tree))):
            if isinstance(written, str | os.PathLike):
                path = Path(written).resolve()
                if not path.parent.is_dir():
                    raise InputError(f"cannot write {written}: its directory does not exist")
                if any(isinstance(other, str | os.PathLike) and Path(other).resolve() == path for other in others):
                    raise InputError(f"{written} is named for two purposes; give each its own file")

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
        return record
