"""Atoms whose formulas hide that they are convex, or concave.

Where a problem only gains from making a convex one smaller, new variables that lie above it take its place,
as they do in CVXPY's own solvers. Likewise below a concave one.
"""

from typing import Any

import cvxpy
import numpy as np
from cvxpy.reductions.dcp2cone.canonicalizers import CANON_METHODS

from ._pull import DOWN, UP

# The share of an atom by which its stand-in may be on the wrong side, and the same in absolute terms.
SLACK = 1e-6


def _huber(atom: Any, arguments: list[Any]) -> tuple[Any, list[Any]]:
    """The parts of |x| inside and outside M. CVXPY's own rule would make a cone of the square."""
    inside, outside = cvxpy.Variable(atom.shape, nonneg=True), cvxpy.Variable(atom.shape, nonneg=True)
    covers = [sign * arguments[0] <= inside + outside for sign in (1, -1)]
    return cvxpy.square(inside) + 2 * atom.M * outside, [inside <= atom.M, *covers]


def _rule(atom: Any) -> Any:
    kind = type(atom).__name__
    if kind == "huber":
        return _huber
    has_cones = (
        kind == "GeoMeanApprox"
        or (kind == "PnormApprox" and atom.p != 2 and atom.approx_error < 1e-15 and atom.axis is None)
        or (kind == "quad_over_lin" and atom.args[1].variables())
    )
    return CANON_METHODS[type(atom)] if has_cones else None


def _side(atom: Any) -> int:
    return DOWN if atom.is_atom_convex() else UP


def epigraph(atom: Any, pulls: set[int]) -> tuple[Any, list[Any]] | None:
    """What may stand in for an atom that is pulled in these ways, and the constraints on it."""
    if (rule := _rule(atom)) is None or pulls != {_side(atom)}:
        return None
    arguments, constraints = list(atom.args), []
    for k, argument in enumerate(atom.args):
        if not argument.is_affine():
            if not (atom.is_incr(k) or atom.is_decr(k)):
                return None
            arguments[k] = cvxpy.Variable(argument.shape)
            constraints.append(_side(atom) * (1 if atom.is_incr(k) else -1) * (argument - arguments[k]) <= 0)
    stand_in, cones = rule(atom, arguments)
    return stand_in, constraints + cones


def is_faithful(atom: Any, stand_in: Any) -> bool:
    """Whether it is on its side at the variables' values. Near a cone's edge, a small miss buys much."""
    # Rounding may have put a concave atom's argument below zero.
    value = atom.numeric([part.value if _side(atom) == DOWN else np.maximum(part.value, 0) for part in atom.args])
    return not np.any(_side(atom) * (value - stand_in.value) > SLACK * (1 + np.abs(value)))
