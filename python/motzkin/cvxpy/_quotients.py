"""The atoms that CVXPY defines where a denominator is zero, and our functions do not.

Each rule gets the model, the atom, which of its denominators are zero, and its arguments. It gives a flat vector.
"""

from typing import Any

import numpy as np

from .. import _functions as f
from .._model import Model
from ._atoms import Rule
from ._flat import Flat


def denominator(atom: Any) -> Any:
    """The argument that such an atom divides by, or None for any other expression."""
    kinds = {kind.__name__ for kind in type(atom).__mro__}
    if "Pnorm" in kinds:
        return atom.args[0] if atom.p < 0 else None
    return atom.args[1] if kinds & QUOTIENTS.keys() else None


def _or_one(entries: Any, is_replaced: Any) -> Any:
    return f.reshape(entries * (1.0 - is_replaced) + 1.0 * is_replaced if is_replaced.any() else entries, -1)


def rel_entr(model: Model, atom: Any, is_zero: Any, x: Flat, y: Flat) -> Any:
    x, is_zero = Flat(x.broadcast(atom.shape), atom.shape), np.broadcast_to(is_zero, atom.shape).ravel()
    if is_zero.any():
        model.subject_to(f.reshape(x.take(np.flatnonzero(is_zero)), -1) == 0)
    # A logarithm would limit the domain even with the factor zero.
    is_gone = is_zero | (x.entries == 0 if x.is_constant else False)
    above = _or_one(x.entries, is_gone)
    return -f.entr(above) - above * f.log(_or_one(y.broadcast(atom.shape), is_gone))


def kl_div(model: Model, atom: Any, is_zero: Any, x: Flat, y: Flat) -> Any:
    return rel_entr(model, atom, is_zero, x, y) - x.broadcast(atom.shape) + y.broadcast(atom.shape)


def quad_over_lin(model: Model, atom: Any, is_zero: Any, x: Flat, y: Flat) -> Any:
    if is_zero.any():
        model.subject_to(x.vector == 0)
        return np.zeros(atom.size)
    return Flat(x.vector**2, x.shape).summed(atom.axis) / y.entries


def pnorm(model: Model, atom: Any, is_zero: Any, x: Flat) -> Any:
    """For p < 0, as in the harmonic mean. One zero among the entries makes it zero."""
    p, is_zero = float(atom.p), is_zero.ravel()
    is_left = ~is_zero[x.groups(atom.axis)].any(axis=1)
    return Flat(_or_one(x.entries, is_zero) ** p, x.shape).summed(atom.axis) ** (1 / p) * (1.0 * is_left)


QUOTIENTS: dict[str, Rule] = {"rel_entr": rel_entr, "kl_div": kl_div, "quad_over_lin": quad_over_lin, "Pnorm": pnorm}
