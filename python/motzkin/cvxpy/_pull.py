"""Which way a problem would like each of its expressions to go."""

from typing import Any

import cvxpy

DOWN, UP = 1, -1


def _of_constraint(constraint: Any) -> list[tuple[Any, int]]:
    kind = type(constraint).__name__
    if kind in ("Inequality", "NonPos", "NonNeg"):
        return [(constraint.expr, UP if kind == "NonNeg" else DOWN)]
    if kind == "SOC":
        return [(constraint.args[0], UP), (constraint.args[1], UP), (constraint.args[1], DOWN)]
    return [(part, pull) for part in constraint.args for pull in (DOWN, UP)]


def pulls(problem: Any) -> dict[int, set[int]]:
    """By an atom's identity, the ways in which the objective, a constraint or a domain may pull it."""
    pending = [(problem.objective.args[0], UP if isinstance(problem.objective, cvxpy.Maximize) else DOWN)]
    for constraint in problem.constraints:
        pending += _of_constraint(constraint)
    # The expression is kept so that its identity stays its own.
    seen: dict[int, tuple[Any, set[int]]] = {}
    while pending:
        expression, pull = pending.pop()
        _, ways = seen.setdefault(id(expression), (expression, set()))
        if pull in ways or not isinstance(expression, cvxpy.atoms.atom.Atom):
            continue
        ways.add(pull)
        # CVXPY calls a quotient monotone even across its pole.
        is_monotone = expression.is_atom_convex() or expression.is_atom_concave()
        for k, part in enumerate(expression.args):
            if is_monotone and (expression.is_incr(k) or expression.is_decr(k)):
                pending.append((part, pull if expression.is_incr(k) else -pull))
            else:
                pending += [(part, DOWN), (part, UP)]
        if not all(part.is_nonneg() or part.is_affine() for part in expression.args):
            for constraint in expression._domain():
                pending += _of_constraint(constraint)
    return {identity: ways for identity, (_, ways) in seen.items()}
