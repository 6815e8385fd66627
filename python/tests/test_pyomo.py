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


@pytest.fixture
def plugin():
    import motzkin.pyomo  # noqa: F401

    return pyo.SolverFactory("motzkin")


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_plugin_gives_the_bound_and_the_kind_of_limit(plugin, sense):
    model = quadratic(sense * nowak(30, 0.9, 1))
    model.cost.sense = sense
    best = plugin.solve(model)
    optimum = pyo.value(model.cost)
    assert pyo.check_optimal_termination(best) and best.problem.sense == sense
    assert [best.problem.lower_bound, best.problem.upper_bound] == pytest.approx([optimum] * 2, rel=1e-5)
    early = plugin.solve(model, options={"node_limit": 3, "branching": "longest-edge", "threads": 1})
    point, bound = [early.problem.upper_bound, early.problem.lower_bound][::sense]
    assert early.solver.termination_condition == pyo.TerminationCondition.maxEvaluations
    assert point == pytest.approx(pyo.value(model.cost)) and 0.01 < sense * (optimum - bound) < math.inf


def test_the_models_values_are_the_first_point_and_a_limit_without_one_loads_nothing(plugin):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 100), initialize=20)
    model.wave = pyo.Constraint(expr=model.x * pyo.sin(model.x) == 20 * math.sin(20))
    model.cost = pyo.Objective(expr=model.x + 0.5)
    results = plugin.solve(model, timelimit=0)
    assert (results.solver.id, results.problem.upper_bound, model.x.value) == (402, 20.5, 20)
    model.x.value = None
    results = plugin.solve(model, timelimit=0)
    assert (results.solver.id, results.problem.upper_bound, model.x.value) == (472, math.inf, None)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit


def test_the_general_interface_has_the_bound_as_a_suffix(solver):
    q = nowak(5, 0.7, 2)
    model = quadratic(q)
    model.bestbound = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solver.solve(model, options={"outlev": 0, "timelim": 60, "node_limit": 1e6})
    assert model.bestbound[model.cost] == pytest.approx(enumerated(q) + 2, rel=1e-5)


def test_the_plugin_raises_a_refusal_as_a_sentence(plugin, caplog):
    from motzkin import InputError

    model = quadratic(nowak(3, 0.5, 1))
    with pytest.raises(InputError, match="^unknown option `colour`"):
        plugin.solve(model, options={"colour": "red"})
    model.x[0].domain = pyo.Binary
    with pytest.raises(InputError, match="^the header counts integer"):
        plugin.solve(model)
    assert caplog.text == ""
