"""Search logs, as tables and as reports."""

import contextlib
import gzip
import html
import json
import os
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from . import _native


class SearchLog:
    """A search log on disk. A notebook shows it as the HTML report, and `print` as the summary."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    @classmethod
    def _temporary(cls) -> "SearchLog":
        """A log whose file lasts as long as the object."""
        handle, name = tempfile.mkstemp(prefix="motzkin-", suffix=".jsonl")
        os.close(handle)
        log = cls(name)
        weakref.finalize(log, log.path.unlink, missing_ok=True)
        return log

    def events(self) -> Iterator[dict[str, Any]]:
        """Each whole line, also of a log that was cut off."""
        with self.path.open("rb") as file, contextlib.suppress(EOFError):
            lines = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
            yield from (json.loads(line) for line in lines if line.endswith(b"\n") and line.strip())

    def to_frame(self) -> Any:
        """The nodes as a pandas DataFrame, indexed by id."""
        import pandas

        nodes = pandas.DataFrame([event for event in self.events() if event["event"] == "node"])
        if nodes.empty:
            return nodes
        return nodes.drop(columns="event").astype({"parent": "Int64"}).set_index("id")

    def findings(self) -> list[str]:
        """A few sentences on where the time went and what to change, the likeliest reason first."""
        return _native.tree_findings(self.path)

    def compare(self, other: "SearchLog") -> str:
        """This search and another side by side, as text."""
        return _native.compare_trees(self.path, other.path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a report or a drawing, as the name ends in .html, .dot or .vbc."""
        ending = Path(path).suffix.lower()[1:]
        if ending not in ("html", "dot", "vbc"):
            raise _native.InputError("the name must end in .html, .dot or .vbc")
        _native.write_file(path, _native.render_tree(self.path, ending).encode())

    def __str__(self) -> str:
        return _native.render_tree(self.path, "summary")

    def _repr_html_(self) -> str:
        page = html.escape(_native.render_tree(self.path, "html"))
        return f'<iframe sandbox="allow-scripts" srcdoc="{page}" style="width:100%;height:900px;border:0"></iframe>'
