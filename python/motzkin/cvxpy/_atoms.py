"""CVXPY's atoms in our vocabulary. Each rule gets the atom and its arguments, and gives a flat vector."""

import functools
import itertools
import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse

from .. import _functions as f
from .._expression import Expression
from ._flat import Flat, entrywise, total

Rule: TypeAlias = Callable[..., Any]

# The sum of the k largest entries is the largest sum of k of them, and there may be this many such sums.
MOST_SUBSETS = 10_000


def rearranged(atom: Any, *parts: Flat) -> Any:
    """An atom that only moves entries shows where, if it is given their numbers."""
    starts = np.cumsum([1] + [part.size for part in parts])
    moved = atom.numeric([part.places() + float(start) for part, start in zip(parts, starts, strict=False)])
    numbers = np.ravel(moved.toarray() if scipy.sparse.issparse(moved) else moved).astype(int)
    own = [
        np.where((start <= numbers) & (numbers < end), numbers - start, -1) for start, end in itertools.pairwise(starts)
    ]
    return total([part.take(places) for part, places in zip(parts, own, strict=True)])


def linear(atom: Any, *parts: Flat) -> Any:
    """An atom that is linear in each argument shows its matrix, if it is given unit vectors."""
    first, *others = [k for k, part in enumerate(parts) if not part.is_constant]
    if others:
        return NotImplemented
    values, columns = [part.entries.reshape(part.shape) if part.is_constant else None for part in parts], []
    for place in range(parts[first].size):
        values[first] = (parts[first].places() == place).astype(float)
        columns.append(scipy.sparse.coo_array(np.reshape(atom.numeric(values), (-1, 1))))
    return parts[first].mapped(scipy.sparse.hstack(columns))


def product(atom: Any, a: Flat, b: Flat) -> Any:
    """`a @ b`, also for stacks of matrices, as the sums of the products of entries."""
    if not (a.shape and b.shape):
        return a.vector * b.entries
    if len(a.shape) <= 2 and len(b.shape) <= 2:
        return f.reshape(f.reshape(a.entries, a.shape) @ f.reshape(b.entries, b.shape), -1)
    left, right = np.atleast_2d(a.places()), b.places() if len(b.shape) > 1 else b.places()[:, None]
    left, right = np.broadcast_arrays(left[..., :, :, None], right[..., None, :, :])
    return Flat(f.reshape(a.take(left), -1) * b.take(right), left.shape).summed(-2)


def kron(atom: Any, a: Flat, b: Flat) -> Any:
    left, right = np.kron(a.places(), np.ones(b.shape, int)), np.kron(np.ones(a.shape, int), b.places())
    return f.reshape(a.take(left), -1) * b.take(right)


def each(function: Callable[..., Any]) -> Rule:
    return lambda atom, *parts: function(*(f.reshape(part.broadcast(atom.shape), -1) for part in parts))


def along(function: Callable[[Expression], Any]) -> Rule:
    return lambda atom, x: x.reduced(atom.axis, function)


def running(step: Callable[[Any, Any], Any]) -> Rule:
    def rule(atom: Any, x: Flat) -> Any:
        groups = x.groups(atom.axis) if atom.axis is not None else x.places().reshape(1, -1)
        entries = [entry for group in groups for entry in itertools.accumulate((x.entries[k] for k in group), step)]
        return Flat(f.stack(*entries), (x.size,)).take(np.argsort(groups.ravel()))

    return rule


def multiplied(factors: Any) -> Any:
    """As a balanced tree, since expressions may nest only so deeply."""
    half = len(factors) // 2
    return multiplied(factors[:half]) * multiplied(factors[half:]) if half else factors[0]


def prod(atom: Any, x: Flat) -> Any:
    count = x.groups(atom.axis).shape[1]
    return x.reduced(atom.axis, lambda v: multiplied([v[k] for k in range(count)]))


def geo_mean(atom: Any, x: Flat) -> Any:
    places = np.arange(x.groups(atom.axis).shape[1])[atom._keep]
    return x.reduced(atom.axis, lambda v: multiplied([v[k] ** float(w) for k, w in zip(places, atom.w, strict=True)]))


def pnorm(atom: Any, x: Flat) -> Any:
    p = float(atom.original_p if hasattr(atom, "original_p") else atom.p)
    return x.reduced(atom.axis, lambda v: f.norm(v, p) if p >= 1 else f.sum(v**p) ** (1 / p))


def sum_largest(atom: Any, x: Flat) -> Any:
    count = x.groups(atom.axis).shape[1]
    whole, share = divmod(min(float(atom.k), count), 1)
    weights = {k: weight for k, weight in ((int(whole), 1 - share), (int(whole) + 1, share)) if k and weight}
    if any(math.comb(count, k) > MOST_SUBSETS for k in weights):
        return NotImplemented
    sums = {
        k: np.array([np.isin(range(count), chosen) for chosen in itertools.combinations(range(count), k)])
        for k in weights
    }
    return x.reduced(atom.axis, lambda v: total([weight * f.max(sums[k] @ v) for k, weight in weights.items()]))


def huber(atom: Any, x: Flat) -> Any:
    """With no square that grows, so that far out nothing cancels."""
    edge, size = float(atom.M.value), Flat(f.abs(x.entries), x.shape)
    return 2 * edge * size.entries - edge**2 + entrywise(lambda v: f.max(edge - v, 0), [size], x.shape) ** 2


def matrix_frac(atom: Any, x: Flat, p: Flat) -> Any:
    if not p.is_constant:
        return NotImplemented
    try:
        inverse = np.linalg.inv(p.entries.reshape(p.shape))
        root = np.linalg.cholesky((inverse + inverse.T) / 2).T
    except np.linalg.LinAlgError:
        return NotImplemented
    return f.stack(f.sum_squares(root @ f.reshape(x.entries, (len(root), -1))))


def quad_form(atom: Any, x: Flat, p: Flat) -> Any:
    return f.stack(x.vector @ (f.reshape(p.entries, (x.size, x.size)) @ x.vector))


MOVING = """Concatenate Hstack Vstack Promote Wrap broadcast_to conj diag_mat diag_vec index real reshape
special_index transpose upper_tri"""

# By the name of the atom's class, or of its nearest ancestor.
RULES: dict[str, Rule] = {
    **dict.fromkeys(MOVING.split(), rearranged),
    **dict.fromkeys(["Trace", "conv", "convolve", "cumsum"], linear),
    **{name: each(getattr(f, name)) for name in ("abs", "cos", "entr", "exp", "log", "sin", "tanh")},
    **{name: along(getattr(f, name)) for name in ("log_sum_exp", "max", "min")},
    "AddExpression": lambda atom, *parts: total([f.reshape(part.broadcast(atom.shape), -1) for part in parts]),
    "NegExpression": each(operator.neg),
    "multiply": each(operator.mul),
    "DivExpression": each(operator.truediv),
    "MulExpression": product,
    "kron": kron,
    "Sum": lambda atom, x: x.summed(atom.axis),
    "Power": lambda atom, x: x.entries ** float(atom.p.value),
    "log1p": each(lambda x: f.log(1 + x)),
    # As u ln u for u = exp(x), it is plainly convex.
    "xexp": each(lambda x: -f.entr(f.exp(x))),
    "sinh": each(lambda x: (f.exp(x) - f.exp(-x)) / 2),
    "tan": each(lambda x: f.sin(x) / f.cos(x)),
    "asinh": each(lambda x: f.log(x + f.sqrt(x**2 + 1))),
    "atanh": each(lambda x: (f.log(1 + x) - f.log(1 - x)) / 2),
    "one_minus_pos": each(lambda x: 1 - x),
    "huber": huber,
    "logistic": lambda atom, x: entrywise(lambda v: f.log_sum_exp(f.stack(v, 0)), [x], atom.shape),
    "maximum": lambda atom, *parts: entrywise(f.max, parts, atom.shape),
    "minimum": lambda atom, *parts: entrywise(f.min, parts, atom.shape),
    "norm1": along(functools.partial(f.norm, p=1)),
    "norm_inf": along(functools.partial(f.norm, p=math.inf)),
    "Pnorm": pnorm,
    "Prod": prod,
    "GeoMean": geo_mean,
    "cummax": running(f.max),
    "cumprod": running(operator.mul),
    "sum_largest": sum_largest,
    "QuadForm": quad_form,
    "MatrixFrac": matrix_frac,
}
