"""Which expressions a problem only ever gains from making smaller. Those may be replaced by their epigraphs."""

from typing import Any

import cvxpy

DOWN, UP = 1, -1


def _pulls(constraint: Any) -> list[tuple[Any, int]]:
    kind = type(constraint).__name__
    if kind in ("Inequality", "NonPos", "NonNeg"):
        return [(constraint.expr, UP if kind == "NonNeg" else DOWN)]
    if kind == "SOC":
        return [(constraint.args[0], UP), (constraint.args[1], UP), (constraint.args[1], DOWN)]
    return [(part, pull) for part in constraint.args for pull in (DOWN, UP)]


def pulled_up(problem: Any) -> set[int]:
    """The identities of the expressions that the objective, a constraint or a domain may want larger."""
    pending = [(problem.objective.args[0], UP if isinstance(problem.objective, cvxpy.Maximize) else DOWN)]
    for constraint in problem.constraints:
        pending += _pulls(constraint)
    # The expression is kept so that its identity stays its own.
    seen: dict[tuple[int, int], Any] = {}
    while pending:
        expression, pull = pending.pop()
        if (id(expression), pull) in seen or not isinstance(expression, cvxpy.atoms.atom.Atom):
            continue
        seen[id(expression), pull] = expression
        # CVXPY calls a quotient monotone even across its pole.
        is_monotone = expression.is_atom_convex() or expression.is_atom_concave()
        for k, part in enumerate(expression.args):
            if is_monotone and (expression.is_incr(k) or expression.is_decr(k)):
                pending.append((part, pull if expression.is_incr(k) else -pull))
            else:
                pending += [(part, DOWN), (part, UP)]
        if not all(part.is_nonneg() or part.is_affine() for part in expression.args):
            for constraint in expression._domain():
                pending += _pulls(constraint)
    return {identity for identity, pull in seen if pull == UP}
