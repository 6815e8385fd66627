"""A global optimizer for non-convex problems over simplices.

>>> import motzkin
>>> round(motzkin.solve([[1, -2, 3], [-2, 1, 0], [3, 0, 0]]).objective, 6)
-0.5
"""

from ._api import bound, clique, copositive, solve, verify
from ._expression import Constraint, Expression
from ._functions import (
    abs,
    cos,
    entr,
    exp,
    log,
    log10,
    log_sum_exp,
    max,
    min,
    norm,
    quad_form,
    reshape,
    sin,
    sqrt,
    stack,
    sum,
    sum_squares,
    tanh,
)
from ._log import SearchLog
from ._model import Model
from ._native import VERSION, InputError
from ._results import Bound, Clique, Copositivity, Found, Progress, Result, Verdict

__version__ = VERSION
__all__ = [
    "Bound",
    "Clique",
    "Constraint",
    "Copositivity",
    "Expression",
    "Found",
    "InputError",
    "Model",
    "Progress",
    "Result",
    "SearchLog",
    "Verdict",
    "abs",
    "bound",
    "clique",
    "copositive",
    "cos",
    "entr",
    "exp",
    "log",
    "log10",
    "log_sum_exp",
    "max",
    "min",
    "norm",
    "quad_form",
    "reshape",
    "sin",
    "solve",
    "sqrt",
    "stack",
    "sum",
    "sum_squares",
    "tanh",
    "verify",
]
