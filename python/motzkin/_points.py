"""Points, between the forms that users hold and those of the library."""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from . import _arrays, _native
from ._results import Result

Labels: TypeAlias = list[str] | None
# A name, entries, labels and row labels.
Given: TypeAlias = tuple[str, list[float], Labels, Labels]
# A name, entries, labels, whether it is a scalar, the number of rows, and row labels.
Value: TypeAlias = tuple[str, list[float], Labels, bool, int | None, Labels]


def given(point: Any, reader: _native.Reader) -> list[Given]:
    """From a file's path, a result, a mapping of variables, or a vector of all of them."""
    if isinstance(point, str | os.PathLike):
        return reader.point(point)
    if isinstance(point, Result):
        return [
            (name, np.ravel(value).tolist(), point.labels.get(name), point.row_labels.get(name))
            for name, value in (point.solution or {}).items()
        ]
    if not isinstance(point, Mapping):
        return [("", *_arrays.vector(point), None)]
    return [
        (name, _arrays.vector(value)[0], _arrays.names(value.columns), _arrays.names(value.index))
        if _arrays.is_frame(value) and min(value.shape) > 1
        else (name, *_arrays.vector(value), None)
        for name, value in point.items()
    ]


def shown(values: list[Value], indices: Mapping[str, tuple[Any, Any]]) -> tuple[Any, dict[str, Any]]:
    """The main variable and each by its name. Those with labels from pandas are Series and DataFrames."""
    solution: dict[str, Any] = {}
    for name, entries, _, is_scalar, rows, _ in values:
        index, columns = indices.get(name, (None, None))
        if rows is None:
            solution[name] = entries[0] if is_scalar else _arrays.labelled(entries, columns)
        elif name in indices:
            import pandas

            solution[name] = pandas.DataFrame(np.reshape(entries, (rows, -1)), index, columns)
        else:
            solution[name] = np.reshape(entries, (rows, -1))
    if "x" in solution and (len(solution) == 1 or np.ndim(solution["x"]) > 0):
        return solution["x"], solution
    return np.hstack([entries for _, entries, *_ in values]) if values else None, solution
