import math
import warnings

import cvxpy as cp
import motzkin
import motzkin.cvxpy
import numpy as np
import pytest
import scipy.sparse
from conftest import enumerated, nowak

RANDOM = np.random.default_rng(5)
A, B, C = RANDOM.normal(size=(5, 3)), RANDOM.normal(size=5), RANDOM.normal(size=(2, 3))
SKEWED = A.T @ A + np.triu(np.ones((3, 3)), 1)
SPARSE = scipy.sparse.csr_array(np.where(A > 0, A, 0))


def convex():
    x, y = cp.Variable(3, name="x"), cp.Variable(3, nonneg=True, name="x")
    m, s = (
        cp.Variable((2, 3), bounds=[-0.5, np.array([1, 2, 0.1])[None, :].repeat(2, 0)]),
        cp.Variable((3, 3), symmetric=True),
    )
    d, weight, box = cp.Variable((3, 3), diag=True), cp.Parameter(nonneg=True, value=0.3), [cp.abs(x) <= 3]
    some = cp.Variable((2, 3), sparsity=([0, 1], [2, 0]))
    yield cp.Minimize(cp.sum_squares(A @ x - B) + weight * cp.norm1(x)), []
    yield cp.Minimize(cp.norm(SPARSE @ x - B) + cp.norm(x, "inf")), [x[::-1][:2] >= 0.1]
    yield cp.Maximize(cp.sum(cp.entr(y)) + C[0] @ y), [cp.sum(y) == 1]
    yield cp.Minimize(cp.sum_squares(m - C) + cp.sum(cp.max(m, axis=0))), [cp.sum(m, axis=1) == 0.2]
    yield cp.Minimize(cp.norm(s - A[:3], "fro") + cp.trace(s) / 10), []
    yield cp.Minimize(cp.sum_squares(d - A[:3]) + cp.sum_squares(some - C)), []
    yield cp.Minimize(cp.log_sum_exp(A @ x + B) + cp.quad_form(x, A.T @ A)), box
    yield cp.Minimize(cp.sum(cp.logistic(A @ x)) + cp.sum(cp.huber(x - 1, 0.5))), box
    yield cp.Maximize(cp.geo_mean(y, [1, 2, 1])), [y @ [1, 2, 3] <= 1]
    yield cp.Minimize(cp.sum(cp.inv_pos(x)) + cp.sum(x)), box
    yield cp.Minimize(cp.sum(cp.kl_div(y, np.array([0.2, 0.3, 0.9])))), [cp.sum(y) == 1]
    yield cp.Minimize(C[0] @ x), [cp.SOC(cp.Constant(2), A @ x)]
    yield cp.Minimize(cp.sum_largest(A @ x - B, 2) + cp.sum(cp.pos(x))), box
    yield (
        cp.Minimize(cp.norm(cp.vstack([x, cp.reshape(m, (2, 3), order="F")]).T @ B[:3] - 1, 3)),
        [*box, m == 0.05, x <= 0.1],
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("objective", "constraints"), list(convex()))
def test_a_convex_problem_gets_cvxpys_own_answer(objective, constraints):
    problem = cp.Problem(objective, constraints)
    theirs = problem.solve()
    ours = problem.solve(method="motzkin", gap=1e-5, time_limit=60)
    assert problem.status == cp.OPTIMAL and ours == problem.value == pytest.approx(theirs, rel=1e-4, abs=1e-6)
    assert all(np.max(constraint.violation()) <= 1e-6 for constraint in constraints)
    assert problem.solver_stats.extra_stats.bound == pytest.approx(ours, rel=2e-5, abs=1e-7)


def others():
    q, x, m, t = (
        nowak(6, 0.7, 2),
        cp.Variable(6, nonneg=True),
        cp.Variable((3, 3), nonneg=True),
        cp.Variable(bounds=[0, 7]),
    )
    v, simplex = cp.Variable(2, bounds=[-1, 2]), [cp.sum(x) == 1]
    yield cp.Minimize(cp.quad_form(x, q)), simplex, enumerated(q)
    yield cp.Minimize(x @ scipy.sparse.csr_array(q) @ x), simplex, enumerated(q)
    yield cp.Maximize(cp.norm(v - [1, 0])), [], math.sqrt(8)
    yield cp.Maximize(cp.sum_squares(m)), [cp.sum(m, axis=0) == 1, cp.sum(m, axis=1) == 1], 3
    yield cp.Maximize(cp.prod(x[:3])), simplex, 1 / 27
    yield cp.Minimize(cp.sum_squares(v)), [v[0] * v[1] >= 1], 2
    yield cp.Minimize(cp.sum(cp.sqrt(x))), [*simplex, x <= 0.5], math.sqrt(2)
    yield cp.Minimize(cp.nlp.sin(t)), [], -1
    yield cp.Maximize((v[0] + 2) / (v[1] + 3)), [], 2
    yield cp.Minimize(cp.sum(v)), [cp.norm(v) == 1], -math.sqrt(2)


@pytest.mark.parametrize(("objective", "constraints", "optimum"), list(others()))
def test_a_problem_that_is_not_dcp_gets_its_known_optimum(objective, constraints, optimum):
    problem = cp.Problem(objective, constraints)
    assert not problem.is_dcp()
    assert problem.solve(method="motzkin") == pytest.approx(optimum, rel=1e-5) and problem.status == cp.OPTIMAL
    assert problem.solver_stats.extra_stats.gap <= 1e-6


def each(table):
    return [text.strip() for text in table.strip().replace("\n", ";").split(";")]


ATOMS = """
m.T; m[1]; m[:, ::-1]; m[[1, 0], [0, 2]]; m[C > 0]; cp.vec(m, order="F"); cp.reshape(m, (3, 2), order="C")
cp.hstack([m, C, m]); cp.vstack([v, m]); cp.concatenate([m, m], axis=None); cp.bmat([[m, m], [m, C]]); cp.diag(v)
cp.diag(m.T @ m, 1); cp.vec(cp.upper_tri(m.T @ m), order="F"); cp.trace(m @ m.T)
cp.broadcast_to(v, (2, 3)); m + v; m / v; 2 - m
cp.multiply(m, v); m @ v; v @ v; C.T @ m; v @ SPARSE.T; SPARSE @ m.T; cp.outer(v, v); cp.kron(m, C); cp.kron(C, m)
cp.cumsum(m, axis=1); cp.cumprod(m, axis=0); cp.cummax(m, axis=1); cp.convolve(B, v); cp.diff(v); cp.mean(m, axis=0)
cp.sum(cube, axis=(0, 2), keepdims=True); cp.transpose(cube, (2, 0, 1)); cube @ m.T; cube[1, :, 1:]
cp.max(cube, axis=1)
cp.min(m, axis=1); cp.norm(m, 2, axis=0); cp.norm(m, 1); cp.pnorm(v, 0.5); cp.harmonic_mean(v); cp.std(v); cp.ptp(v)
cp.log_sum_exp(m, axis=1); cp.prod(m, axis=0); cp.geo_mean(m); cp.geo_mean(v, [1, 0, 3]); cp.sum_smallest(m, 2.5)
cp.quad_over_lin(m, v[0]); cp.quad_form(v, A[:3] + A[:3].T); cp.matrix_frac(v, A.T @ A); cp.tv(v); cp.maximum(m, v, 0.5)
cp.minimum(m, C); cp.huber(m - 0.5, 0.2); cp.logistic(m); cp.log1p(m); cp.xexp(m); cp.rel_entr(m, v); cp.kl_div(v, m)
m**1.5; m**-2; cp.power(m, cp.Parameter(value=4)); cp.nlp.tan(m); cp.nlp.sinh(m); cp.nlp.asinh(m); cp.nlp.atanh(m)
cp.real(cp.conj(v)); cp.one_minus_pos(v); cp.nlp.sin(m) + cp.nlp.cos(m) + cp.nlp.tanh(m); cp.matrix_frac(v, SKEWED)
cp.matrix_frac(v, cp.Constant(SKEWED)); cp.matrix_frac(m.T, cp.Parameter((3, 3), value=SKEWED))
"""


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("text", each(ATOMS))
def test_each_atom_has_the_value_that_cvxpy_gives_it(text):
    random = np.random.default_rng(1)
    points = {name: random.uniform(0.1, 0.9, shape) for name, shape in {"v": 3, "m": (2, 3), "cube": (2, 2, 3)}.items()}
    atom = eval(text, globals(), {name: cp.Variable(at.shape, bounds=[at, at]) for name, at in points.items()})
    # Held from both sides, an atom is its formula and has no stand-in.
    problem = cp.Problem(
        cp.Minimize(cp.sum(cp.multiply(random.normal(size=atom.shape), atom))), [cp.abs(atom) <= 1e4, atom >= -1e4]
    )
    assert problem.solve(method="motzkin") == pytest.approx(problem.solver_stats.extra_stats.objective, rel=1e-10)


# Convex or concave functions of a vector v and a matrix m, which together use every atom that is either.
CURVED = """
m.T; m[[1, 0], [0, 2]]; m[:, ::-1]; cp.reshape(m, (3, 2), order="C"); cp.hstack([m, C]); cp.vstack([v, m]); cp.diag(v)
cp.concatenate([m, m]); cp.broadcast_to(v, (2, 3)); cp.diag(C.T @ m); cp.upper_tri(C.T @ m); cp.trace(cp.diag(v)); m / 3
cp.multiply(m, C); cp.kron(C, m); cp.cumsum(m, axis=1); cp.convolve(B, v); -m + v[0]; cp.conv(B, v)
cp.abs(m); cp.exp(v); cp.log(v); cp.log1p(v); cp.entr(v); cp.xexp(cp.pos(v)); cp.logistic(m); cp.sqrt(v); cp.inv_pos(v)
v**2; v**4; v**3; v**1.5; v**0.3; v**-2; v**-0.5; cp.pos(v); cp.neg(v); cp.maximum(v, m[0]); cp.minimum(v, m[0], 0.5)
cp.huber(m); cp.huber(3 * v - 2, 0.2); cp.huber(cp.norm(v)); cp.huber(cp.minimum(v, 0)); cp.exp(cp.huber(v))
cp.max(m, axis=0); cp.min(m); cp.cummax(v); cp.ptp(v); cp.sum_largest(m, 2); cp.sum_smallest(v, 1.5); cp.tv(v)
cp.norm(v); cp.norm(m, 2, axis=0); cp.norm1(v); cp.norm_inf(v); cp.pnorm(v, 3); cp.pnorm(v, 1.5); cp.pnorm(v, 0.5)
cp.harmonic_mean(v); cp.geo_mean(v); cp.geo_mean(v, [1, 0, 3]); cp.log_sum_exp(m, axis=1); cp.std(v); cp.var(v)
cp.sum_squares(m); cp.quad_form(v, A.T @ A); cp.matrix_frac(v, A.T @ A); cp.matrix_frac(m.T, cp.Constant(A.T @ A))
cp.quad_over_lin(v, 2); cp.quad_over_lin(m, v[0]); cp.quad_over_lin(m, v[0], axis=0); cp.quad_over_lin(1, v[0])
cp.quad_over_lin(cp.abs(m), cp.sqrt(v[0])); cp.rel_entr(v, [1, 2, 3]); cp.rel_entr([1, 0, 3], v)
cp.kl_div(v, [1, 2, 3]); cp.kl_div([1, 0, 3], v); cp.rel_entr(v, m[0]); cp.kl_div(v, m[0]); cp.kl_div(v[0], m)
"""
# CVXPY's solver takes none of these with real variables. The test of values above has them.
NOT_CURVED = "conj real one_minus_pos Prod cumprod sin cos tan sinh tanh asinh atanh"


def atom_of(text):
    v, m = cp.Variable(3), cp.Variable((2, 3))
    return eval(text, globals(), {"v": v, "m": m}), v, m


def assert_agrees(problem, expected=None):
    assert problem.is_dcp()
    for variable in problem.variables():
        variable.value = None
    problem.solve(solver=cp.CLARABEL)
    status, theirs = problem.status.removesuffix("_inaccurate"), problem.solution.opt_val
    ours = problem.solve(method="motzkin", time_limit=60, threads=1)
    assert (problem.status, ours) == (status, pytest.approx(theirs, rel=1e-4, abs=1e-5 if expected is None else 1e-2))
    assert expected is None or ours == pytest.approx(expected, rel=1e-5, abs=1e-6)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("text", each(CURVED))
@pytest.mark.parametrize("place", ["objective", "constraint"])
def test_each_atom_with_free_variables_gets_cvxpys_own_answer(text, place):
    atom, v, m = atom_of(text)
    convex = cp.sum(atom if atom.is_convex() else -atom)
    distance = cp.sum_squares(v - [1.5, -0.5, 0.7]) + cp.sum_squares(m - C)
    if place == "objective":
        assert_agrees(cp.Problem(cp.Minimize(convex + distance)))
    else:
        v.value, m.value = [0.6, 0.5, 0.9], np.full((2, 3), 0.4)
        assert_agrees(cp.Problem(cp.Minimize(distance), [convex <= convex.value]))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("text", each(CURVED))
@pytest.mark.parametrize("side", ["edge", "outside"])
def test_each_atom_has_cvxpys_domain(text, side):
    """Zero is the edge of every domain but that of log1p. CVXPY's solver only comes near an atom's value there."""
    atom, v, m = atom_of(text)
    at = (-1 if "log1p" in text else 0) - (side == "outside")
    convex = cp.sum(atom if atom.is_convex() else -atom)
    problem = cp.Problem(cp.Minimize(convex), [v == at, m == at])
    v.value, m.value = np.full(3, at), np.full((2, 3), at)
    value = convex.value
    if side == "outside":
        assert_agrees(problem)
    elif np.isinf(value):
        # No point is feasible, though some are as near as one likes, so a conic solver cannot tell.
        assert problem.solve(method="motzkin") == math.inf and problem.status == cp.INFEASIBLE
    else:
        assert_agrees(problem, np.nan_to_num(value))


WIDE = RANDOM.normal(size=(60, 12))
NOISY = WIDE @ RANDOM.normal(size=12) + RANDOM.standard_cauchy(60)
LARGER = """
cp.sum(cp.huber(WIDE @ x - NOISY)); cp.pnorm(WIDE @ x - NOISY, 1.5); cp.quad_over_lin(WIDE @ x - NOISY, y) + y
cp.sum_squares(x) - cp.geo_mean(x + 1); cp.sum_squares(x) - cp.harmonic_mean(x); cp.sum_squares(x) - cp.pnorm(x, 0.5)
"""


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("text", each(LARGER))
def test_each_atom_that_hides_its_curvature_needs_no_search(text):
    problem = cp.Problem(cp.Minimize(eval(text, globals(), {"x": cp.Variable(12), "y": cp.Variable()})))
    assert_agrees(problem)
    assert problem.solver_stats.extra_stats.nodes == 1


def test_a_warm_start_is_a_point_with_stand_ins_too():
    x = cp.Variable(2, value=[1, 4])
    problem = cp.Problem(cp.Minimize(cp.sum(cp.huber(x, 2)) - cp.geo_mean(x)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert problem.solve(method="motzkin", warm_start=True, heuristics=False, node_limit=0) == pytest.approx(11)
    assert ["stopped early" in str(warning.message) for warning in caught] == [True]


def zeros():
    x, y, simplex = cp.Variable(3), cp.Variable(3), lambda v: cp.sum(v) == 1
    t = cp.Variable(bounds=[-5, 3])
    yield cp.sum(cp.kl_div(x, [0.25, 0, 0.75])) - 1e3 * x[1], [simplex(x)], 0
    yield cp.sum(cp.rel_entr([0.5, 0, 0.5], y)), [simplex(y)], 0
    yield cp.sum(cp.rel_entr(x, y)) - x @ [1e3, 1, 2], [simplex(x), simplex(y), cp.sum(y[1:]) >= 1], -2
    yield cp.sum(cp.kl_div(x, 1 - y)) + x[0], [y[0] == 1, y[1:] == 0], 0
    yield cp.sum(cp.rel_entr(x, y)), [simplex(x), simplex(y), y[0] == 0, x[0] >= 1e-3], math.inf
    yield cp.quad_over_lin(x, 0) - cp.sum(x), [], 0
    yield cp.quad_over_lin(x, -1), [], math.inf
    yield cp.quad_over_lin(x, cp.Variable(nonpos=True)) - cp.sum(x), [], 0
    yield -cp.quad_over_lin(x - 1, y[0]) + cp.sum(x), [y >= 0, cp.sum(y) <= 0], 3
    yield -cp.harmonic_mean(x) - x[1], [simplex(x), x[0] == 0], -1
    yield -cp.geo_mean(x) + cp.sum_squares(x - 1), [x[0] == 0], 1
    # A larger huber would be better here, so nothing may lie above it.
    yield -cp.huber(t), [], -9
    yield cp.square(cp.huber(t) - 20), [], 121
    yield t, [cp.huber(t) >= 3, t >= -1], 2


@pytest.mark.parametrize(("objective", "constraints", "optimum"), list(zeros()))
def test_zero_over_zero_is_zero_and_a_stand_in_changes_no_optimum(objective, constraints, optimum):
    problem = cp.Problem(cp.Minimize(objective), constraints)
    assert problem.solve(method="motzkin", time_limit=60, threads=1) == pytest.approx(optimum, rel=1e-5, abs=1e-6)
    assert problem.status == (cp.OPTIMAL if optimum < math.inf else cp.INFEASIBLE)


def test_a_stand_in_that_misses_its_atom_is_given_up(monkeypatch):
    monkeypatch.setattr("motzkin.cvxpy._epigraphs._huber", lambda atom, arguments: (cp.square(arguments[0]) / 9, []))
    t = cp.Variable(bounds=[-5, 5])
    assert cp.Problem(cp.Minimize(cp.huber(t) - t)).solve(method="motzkin") == pytest.approx(-0.25, rel=1e-5)


def test_zero_over_zero_that_may_stand_alone_gets_a_warning():
    x, y = cp.Variable(bounds=[0, 1]), cp.Variable(bounds=[0, 1])
    with pytest.warns(UserWarning, match="divides by zero are left out"):
        cp.Problem(cp.Minimize(cp.kl_div(x, y) + y), [cp.multiply(y, 1 - y) <= 0]).solve(method="motzkin", node_limit=9)


@pytest.mark.filterwarnings("ignore")
def test_the_convex_problems_use_every_rule():
    from motzkin.cvxpy._atoms import RULES
    from motzkin.cvxpy._quotients import QUOTIENTS

    used = {kind.__name__ for text in each(CURVED) for atom in atom_of(text)[0].atoms() for kind in atom.__mro__}
    assert {*RULES, *QUOTIENTS} - used == set(NOT_CURVED.split())


def test_statuses_parameters_and_warm_starts():
    x, top = cp.Variable(2), cp.Parameter()
    problem = cp.Problem(cp.Maximize(cp.sum_squares(x)), [x >= 0, x <= top])
    with pytest.raises(cp.error.ParameterError):
        problem.solve(method="motzkin")
    for top.value, status, value in [(2, cp.OPTIMAL, 8), (-1, cp.INFEASIBLE, -math.inf), (3, cp.OPTIMAL, 18)]:
        assert (problem.solve(method="motzkin"), problem.status) == (pytest.approx(value), status)
        assert (x.value is None) == (status == cp.INFEASIBLE)
    x.value = [1, 2]
    with pytest.warns(UserWarning, match="time_limit"):
        assert problem.solve(method="motzkin", warm_start=True, time_limit=0) == 5 and problem.status == cp.USER_LIMIT
    endless = cp.Problem(cp.Maximize(x[0]))
    assert (endless.solve(method="motzkin"), endless.status, x.value) == (math.inf, cp.UNBOUNDED, None)
    assert cp.Problem(cp.Minimize(3)).solve(method="motzkin") == 3


def test_an_odd_power_keeps_cvxpys_domain_and_says_so():
    x = cp.Variable(bounds=[-2, 2])
    problem = cp.Problem(cp.Minimize(x**3 + x + 1))
    with pytest.warns(UserWarning, match="odd power"):
        assert problem.solve(method="motzkin") == pytest.approx(problem.solve(), abs=1e-6)
    assert cp.Problem(cp.Minimize(cp.multiply(x, x**2) + x + 1)).solve(method="motzkin") == pytest.approx(-9)


def test_the_domains_that_differ_from_cvxpys():
    x = cp.Variable(bounds=[-2, 2])
    sixth = cp.Problem(cp.Minimize(x**6 + 6 * x))
    assert (sixth.solve(method="motzkin"), sixth.solve()) == pytest.approx((-5, 0), abs=1e-5)
    assert cp.Problem(cp.Minimize(cp.nlp.tan(x)), [x >= 1.8]).solve(method="motzkin") == pytest.approx(math.tan(1.8))
    with pytest.raises(motzkin.InputError, match="log is nowhere positive"):
        cp.Problem(cp.Maximize(cp.log(x - 3))).solve(method="motzkin")


def test_what_is_not_supported_is_named():
    m = cp.Variable((2, 2))
    for name, objective, constraints in [
        ("lambda_max", cp.lambda_max(m), []),
        ("count is integer", cp.Variable(name="count", integer=True), []),
        ("some is boolean", cp.sum(cp.Variable(2, name="some", boolean=[(0,)])), []),
        ("PSD", cp.sum(m), [m >> 0]),
    ]:
        with pytest.raises(cp.SolverError, match=name) as raised:
            cp.Problem(cp.Minimize(objective), constraints).solve(method="motzkin")
        assert isinstance(raised.value, motzkin.InputError)
