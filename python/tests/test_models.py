import json
import multiprocessing
import pickle
import subprocess
import sys
import threading

import motzkin
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from conftest import enumerated, nowak

COSTS = pd.DataFrame([[1, 4, 7], [5, 6, 2]], ["north", "south"], ["a", "b", "c"])


def plan():
    model = motzkin.Model()
    x = model.simplex("plan", (2, 3), upper=(COSTS * 0 + 1).mask(COSTS == 1, 0.5).iloc[::-1, ::-1], labels=COSTS)
    spare = model.variable("spare", lower=0, upper=1)
    model.minimize(motzkin.sum(COSTS.iloc[::-1, [2, 0, 1]] * x) - motzkin.sum_squares(x[:, 0]) - spare)
    model.subject_to(motzkin.sum(x, axis=0) <= pd.Series({"c": 1, "b": 2, "a": 2}))
    return model, x


def test_a_labelled_matrix_survives_pickling_and_a_file(tmp_path):
    model, x = plan()
    model.save(tmp_path / "plan.toml")
    (copy, own), loaded = pickle.loads(pickle.dumps((model, x))), motzkin.Model.load(tmp_path / "plan.toml")
    for each in (model, copy, loaded, tmp_path / "plan.toml"):
        result = motzkin.solve(each)
        assert result.objective == pytest.approx(2.5 + 2 - 0.25 - 1)
        assert result.to_series()[["plan[north, b]", "plan[south, c]", "spare"]].tolist() == pytest.approx([0.5, 1, 1])
    assert motzkin.solve(copy).solution["plan"].loc["south", "c"] == pytest.approx(1)
    copy.subject_to(own[1, 2] == 0)
    loaded.subject_to([*loaded["plan"]][1][2] == 0)
    assert motzkin.solve(copy).objective == pytest.approx(motzkin.solve(loaded).objective) == 2.5 + 5 - 1.25 - 1


def test_models_and_expressions_read_as_they_were_written():
    model = motzkin.Model()
    x = model.simplex("x", 8, upper=0.5)
    model.maximize(motzkin.quad_form(x, np.eye(8)) - 2 * (x[0] + 1) ** 2)
    model.subject_to(constraint := motzkin.norm(x[:2] - [1, 2]) <= 3)
    assert repr(constraint) == "norm(x[0:2] - [1, 2], 2) <= 3"
    assert repr(model).splitlines() == [
        "maximize quad_form(x, <a 8 by 8 matrix>) - (x[0] + 1) ^ 2 * 2",
        *["subject to", f"  {constraint}", "over", "  x: simplex = 8, upper = 0.5"],
    ]


@pytest.mark.parametrize("kind", [scipy.sparse.csr_array, scipy.sparse.coo_matrix])
def test_sparse_data_stays_sparse(kind):
    q = kind(scipy.sparse.kron(scipy.sparse.eye_array(20_000), [[2, -1], [-1, 2]]))
    for form in (lambda x: motzkin.quad_form(x, q), lambda x: x @ (q @ x), lambda x: x @ q @ x):
        model = motzkin.Model()
        model.minimize(form(model.simplex("x", 40_000)))
        assert motzkin.solve(model, memory_limit=5e8).objective == pytest.approx(0.5 / 20_000)


def test_a_result_is_the_commands_json_and_a_first_point(tmp_path):
    model, _ = plan()
    model.save(tmp_path / "plan.toml")
    result = motzkin.solve(model, solutions=3)
    line = [sys.executable, "-m", "motzkin", "solve", tmp_path / "plan.toml", "--json", "--solutions=3"]
    assert json.loads(subprocess.check_output(line)).keys() == json.loads(result.to_json()).keys()
    (tmp_path / "r.json").write_text(result.to_json())
    shuffled = {"plan": result.solution["plan"].iloc[::-1, ::-1], "spare": 1}
    for start in (result, shuffled, tmp_path / "r.json", result.to_series()[::-1]):
        assert motzkin.solve(model, start=start, time_limit=0).objective == pytest.approx(result.objective)


def test_a_matrix_takes_a_first_point_and_a_linear_term_and_gives_other_points(tmp_path):
    q = pd.DataFrame(-np.diag([1.0, 2, 3]), list("abc"), list("abc"))
    (tmp_path / "c.csv").write_text("name,cost\nc,9\na,-4\nb,0\n")
    assert motzkin.solve(q, linear=tmp_path / "c.csv").to_series().idxmax() == "a"
    assert [found.x.idxmax() for found in motzkin.solve(q, solutions=5).solutions] == ["c", "b", "a"]
    with pytest.warns(UserWarning, match="scaled onto it"):
        assert motzkin.solve(-q, start=pd.Series({"c": 2, "b": 3, "a": 6}), time_limit=0).objective == pytest.approx(
            6 / 11
        )


def test_progress_is_shown_on_request_alone(capsys):
    motzkin.solve(nowak(800, 0.9, 1), time_limit=0.2)
    assert capsys.readouterr() == ("", "")
    motzkin.solve(nowak(800, 0.9, 1), time_limit=0.2, progress=True)
    assert "time_limit after" in capsys.readouterr().err


def test_threads_solve_side_by_side():
    """Each solve waits in its callback for the other's, which could not happen if they took turns."""
    meeting, statuses = threading.Barrier(2), []

    def solve():
        statuses.append(motzkin.solve(nowak(800, 0.9, 1), threads=1, progress=lambda _: meeting.wait(60) >= 0).status)

    threads = [threading.Thread(target=solve) for _ in range(2)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    assert statuses == ["interrupted"] * 2


def objective(size):
    return motzkin.solve(nowak(size, 0.7, 2), threads=2).objective


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
def test_a_fork_does_not_wait_for_its_parents_threads():
    objective(30)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(objective, [8]).get(60) == pytest.approx(enumerated(nowak(8, 0.7, 2)))
