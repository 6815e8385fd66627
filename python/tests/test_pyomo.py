"""Pyomo calls the command, which the package has put on the path."""

import math

import pyomo.environ as pyo
import pytest
from conftest import enumerated, nowak


@pytest.fixture
def solver():
    return pyo.SolverFactory("asl:motzkin")


def on_simplex(n):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(n), bounds=(0, None))
    model.total = pyo.Constraint(expr=sum(model.x.values()) == 1)
    return model


def quadratic(q):
    model, n = on_simplex(len(q)), len(q)
    model.cost = pyo.Objective(
        expr=pyo.quicksum(q[i, j] * model.x[i] * model.x[j] for i in range(n) for j in range(n)) + 2
    )
    return model


def test_a_quadratic_program_directly_and_through_files(solver, tmp_path):
    import motzkin

    q = nowak(8, 0.7, 2)
    model = quadratic(q)
    assert pyo.check_optimal_termination(solver.solve(model))
    assert pyo.value(model.cost) == pytest.approx(enumerated(q) + 2)
    for name in ("p.lp", "p.mps", "p.nl"):
        model.write(str(tmp_path / name))
        assert motzkin.solve(tmp_path / name).objective == pytest.approx(enumerated(q) + 2)


def test_a_dc_program_with_a_shared_expression(solver):
    model = on_simplex(2)
    model.spread = pyo.Expression(expr=(model.x[0] - 0.4) ** 2)
    model.near = pyo.Constraint(expr=model.spread <= 0.25)
    model.cost = pyo.Objective(
        expr=4 * model.spread - sum(x * pyo.log(x) for x in model.x.values()), sense=pyo.maximize
    )
    assert pyo.check_optimal_termination(solver.solve(model))
    assert pyo.value(model.cost) == pytest.approx(1 - 0.9 * math.log(0.9) - 0.1 * math.log(0.1), abs=1e-5)


def test_a_time_limit_gives_a_point(solver):
    model = quadratic(nowak(60, 0.9, 1))
    results = solver.solve(model, options={"time_limit": 0.5, "branching": "longest-edge"})
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert pyo.value(model.total.body) == pytest.approx(1)


def test_infeasible_and_integer_models(solver):
    model = quadratic(nowak(3, 0.5, 1))
    model.much = pyo.Constraint(expr=model.x[0] + model.x[1] >= 2)
    assert solver.solve(model, load_solutions=False).solver.termination_condition == pyo.TerminationCondition.infeasible
    model.x[0].domain = pyo.Binary
    assert "integer" in solver.solve(model, load_solutions=False).solver.message


def test_a_refusal_reaches_the_user_in_our_words(solver, caplog):
    model = quadratic(nowak(3, 0.5, 1))
    model.x[0].domain = pyo.Binary
    with pytest.raises(ValueError):
        solver.solve(model)
    assert "Motzkin refuses the model" in caplog.text and "integer" in caplog.text
