"""NumPy, SciPy and pandas data, checked and converted."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._native import InputError

MAX_ENTRIES = 30_000**2


def array(data: Any) -> NDArray[np.float64]:
    """The data as real numbers. Masked and complex entries are refused, since a cast would hide them."""
    if hasattr(data, "toarray"):
        if np.prod(data.shape, dtype=float) > MAX_ENTRIES:
            raise InputError(f"a matrix of shape {data.shape} is too large; the limit is 30000 by 30000")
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
    return _native.Matrix(entries.shape[0], entries.shape[1], entries.tobytes())


def is_frame(data: Any) -> bool:
    return hasattr(data, "columns") and hasattr(data, "loc")


def aligned(data: Any, labels: Any) -> Any:
    """A pandas object with its rows in the order of these labels, if it has just those; anything else as it is."""
    if labels is None or not hasattr(data, "loc"):
        return data
    is_permuted = data.index.is_unique and len(data) == len(labels) and set(data.index) == set(labels)
    return data.loc[labels] if is_permuted else data


def labelled(entries: Any, labels: Any) -> Any:
    """A Series if there are labels, and otherwise an array."""
    if labels is None:
        return np.array(entries)
    import pandas

    return pandas.Series(entries, index=labels)
