"""Spreads a search over a Dask cluster. Dividing, merging and every bound are the library's."""

from .coordinator import Coordinator

__all__ = ["Coordinator"]
