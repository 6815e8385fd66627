"""NumPy, SciPy and pandas data, checked and converted."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._native import InputError

MAX_ENTRIES = 30_000**2


def array(data: Any) -> NDArray[np.float64]:
    """The data as real numbers. Masked and complex entries are refused, since a cast would hide them."""
    if type(data) is np.ndarray and data.dtype == np.float64:
        return data
    if hasattr(data, "toarray"):
        if np.prod(data.shape, dtype=float) > MAX_ENTRIES:
            raise InputError(f"a matrix of shape {data.shape} is too large; the limit is 30000 by 30000")
        _native.require_memory(8.0 * math.prod(data.shape), f"a dense matrix of shape {data.shape}")
        data = data.toarray()
    if np.ma.is_masked(data):
        raise InputError("the array has masked entries; fill them")
    try:
        if not np.iscomplexobj(data):
            return np.asarray(data, dtype=np.float64)
    except (TypeError, ValueError) as cause:
        raise InputError(f"expected an array of real numbers: {cause}") from None
    raise InputError("the entries are complex; they must be real")


def matrix(data: Any) -> _native.Matrix:
    entries = array(data)
    if entries.ndim != 2:
        raise InputError(f"expected a matrix, but the shape is {entries.shape}")
    _native.require_memory(2 * entries.nbytes, "a copy of the matrix")
    rows, columns = (names(data.index), names(data.columns)) if is_frame(data) else (None, None)
    return _native.Matrix(entries.shape[0], entries.shape[1], entries.tobytes(), rows, columns)


def is_sparse_square(data: Any) -> bool:
    return hasattr(data, "tocoo") and len(data.shape) == 2 and data.shape[0] == data.shape[1] > 0


def triplets(data: Any) -> bytes:
    _native.require_memory(100 * data.nnz, f"a copy of {data.nnz} entries")
    entries = data.tocoo()
    return np.column_stack([entries.row, entries.col, array(entries.data)]).tobytes()


def vector(data: Any) -> tuple[list[float], list[str] | None]:
    """All entries in one list, with the labels of a Series or of a DataFrame's only row or column."""
    labels = index(data)
    entries = array(data).ravel().tolist()
    return entries, names(labels) if labels is not None and len(labels) == len(entries) else None


def is_frame(data: Any) -> bool:
    return hasattr(data, "columns") and hasattr(data, "loc")


def index(data: Any) -> Any:
    """What labels the entries: a DataFrame's columns, or the index of a single column or a Series."""
    if is_frame(data) and (len(data.columns) != 1 or len(data) == 1):
        return data.columns
    return data.index if hasattr(data, "loc") else None


def names(labels: Any) -> list[str]:
    return [str(label) for label in labels]


def labelled(entries: Any, labels: Any) -> Any:
    """A Series if there are labels, and otherwise an array."""
    if labels is None:
        return np.array(entries)
    import pandas

    return pandas.Series(entries, index=labels)
