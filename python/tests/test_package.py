import os
import re
import signal
import threading
from fractions import Fraction

import motzkin
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from conftest import ROOT, enumerated, nowak
from motzkin._progress import Line

HARD = nowak(800, 0.9, 1)


@pytest.mark.parametrize("convert", [np.array, np.asfortranarray, np.ndarray.tolist, scipy.sparse.csr_array])
def test_any_matrix_gives_the_enumerated_optimum(convert):
    q = nowak(8, 0.7, 2)
    result = motzkin.solve(convert(q), heuristics=False)
    assert result.status == "optimal" and result.gap <= 1e-6
    assert result.objective == pytest.approx(enumerated(q)) == result.x @ q @ result.x
    assert motzkin.bound(q).bound <= motzkin.bound(q, "tight").bound <= result.objective
    shifted = motzkin.solve(convert(q), maximize=True, linear=np.ones(8), constant=2)
    assert shifted.objective == pytest.approx(3 - enumerated(-q))


@pytest.mark.parametrize("name", ["sin", "cos", "tanh", "log10"])
def test_functions_agree_with_numpy(name):
    model = motzkin.Model()
    x = model.variable("x", 1, lower=0.1, upper=9)
    model.maximize(motzkin.sum(getattr(motzkin, name)(x) - x / 5))
    grid, result = np.linspace(0.1, 9, 100_000), motzkin.solve(model)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(max(getattr(np, name)(grid) - grid / 5), abs=1e-6)


@pytest.mark.parametrize("subdivision", ["auto", "simplex", "cell"])
def test_every_subdivision_finds_the_largest_product(subdivision):
    model = motzkin.Model()
    x = model.simplex("x", 3)
    model.maximize(x[0] * x[1] * x[2])
    assert motzkin.solve(model, subdivision=subdivision).objective == pytest.approx(1 / 27)


def test_pandas_labels_are_kept_and_matched():
    frame = pd.DataFrame([[1, -0.5], [-0.5, 2]], index=["a", 7], columns=["a", 7])
    for rows in (frame, frame.iloc[::-1]):
        assert motzkin.solve(rows).x.to_dict() == pytest.approx({"a": 0.625, 7: 0.375})
    assert motzkin.solve(frame, linear=pd.Series({7: 100, "a": 0})).x["a"] == 1


@pytest.mark.parametrize("dtype", ["f8", ">f4", "i8", "i4", "i2", "i1"])
def test_files_that_numpy_scipy_and_pandas_write_are_read(tmp_path, dtype):
    q = np.array([[2, -1], [-1, 4]], dtype)
    np.save(tmp_path / "q.npy", q)
    scipy.io.savemat(tmp_path / "q.mat", {"matrix": q}, do_compression=True)
    scipy.io.mmwrite(tmp_path / "q.mtx", scipy.sparse.coo_array(q.astype(float)))
    pd.DataFrame(q.astype(float)).to_csv(tmp_path / "q.csv")
    assert [motzkin.solve(path).objective for path in tmp_path.iterdir()] == pytest.approx([0.875] * 4)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ([[1, 2, 3]], {}, "not square"),
        ([[1, 2], [3]], {}, "real numbers"),
        ([[np.nan]], {}, "row 1, column 1"),
        ([[1j]], {}, "complex"),
        (np.ma.masked_equal(np.eye(2), 0), {}, "masked"),
        ([1, 2], {}, "matrix"),
        (scipy.sparse.coo_array((10**6, 10**6)), {}, "too large"),
        ("missing.csv", {}, "cannot read"),
        ([[1]], {"time_limit": -1}, "time_limit"),
        ([[1]], {"branching": "random"}, "branching"),
    ],
)
def test_bad_input_raises(data, options, words):
    with pytest.raises(motzkin.InputError, match=words):
        motzkin.solve(data, **options)


def test_operators_build_what_the_model_file_says(tmp_path):
    a = np.array([[1, 0, 2], [0, 3, 1]])
    (tmp_path / "m.toml").write_text(
        'maximize = "sum_squares(A @ x) + sum(log(x)) / 3 - norm(x[1:], 1) + min(x[0], y) - 2^y + 1 / (2 + y)"\n'
        'subject_to = ["x <= 0.8"]\n[variables]\nx = { simplex = 3 }\n'
        f"y = {{ lower = -1, upper = 1 }}\n[data]\nA = {a.tolist()}"
    )
    model = motzkin.Model()
    x, y = model.simplex("x", 3), model.variable("y", lower=-1, upper=1)
    barrier = sum(motzkin.log(entry) for entry in x) / 3
    model.maximize(
        motzkin.sum_squares(a @ x) + barrier - motzkin.norm(x[1:], 1) + motzkin.min(x[0], y) - 2**y + 1 / (2 + y)
    )
    model.subject_to(np.full(3, 0.8) >= x)
    assert motzkin.solve(model).objective == pytest.approx(motzkin.solve(tmp_path / "m.toml").objective, abs=1e-5)
    with pytest.raises(TypeError, match="two constraints"):
        model.subject_to(0 <= y <= 1)


def test_a_long_sum_and_the_other_domains():
    model = motzkin.Model()
    ball, hull = model.l1_ball("b", 2, radius=2), model.hull("h", [[0, 0], [1, 3]])
    model.maximize(sum(ball[k % 2] ** 2 for k in range(1000)) + hull[1])
    assert motzkin.solve(model).objective == pytest.approx(2003)


def test_sparse_graphs_stay_sparse_and_files_keep_their_names(tmp_path):
    path = nx.path_graph(100_001)
    assert motzkin.clique(path, complement=True).clique == list(range(0, 100_001, 2))
    assert motzkin.clique(nx.to_scipy_sparse_array(path)).weight == 2
    novel = nx.les_miserables_graph()
    nx.write_edgelist(novel, tmp_path / "g.txt")
    members = motzkin.clique(tmp_path / "g.txt", format="edges").clique
    assert len(members) == 10 and nx.density(novel.subgraph(members)) == 1


def test_fractions_are_decided_exactly():
    q = np.array([[Fraction(1, 9), Fraction(-1, 3)], [Fraction(-1, 3), 1]])
    assert motzkin.copositive(q, exact=True).copositive
    q[1, 1] -= Fraction(1, 10**40)
    x = np.array(motzkin.copositive(q, exact=True).exact_witness, object)
    assert min(x) >= 0 > x @ q @ x


def test_cliques_agree_with_networkx():
    graph = nx.relabel_nodes(nx.gnp_random_graph(40, 0.5, seed=1), lambda node: f"v{node}")
    nx.set_node_attributes(graph, {node: 1 + len(node) * k % 7 for k, node in enumerate(graph)}, "weight")
    for weight in ("weight", None):
        result = motzkin.clique(graph, weight)
        assert result.weight == nx.max_weight_clique(graph, weight)[1]
        assert nx.density(graph.subgraph(result.clique)) == 1


def test_copositivity():
    assert motzkin.copositive(ROOT / "instances/horn.txt").copositive
    q = np.array([[1, -2], [-2, 1]])
    witness = motzkin.copositive(q).witness
    assert witness @ q @ witness < 0


def test_a_stopped_search_says_how_far_it_is_and_why(capsys):
    seen = []
    result = motzkin.solve(HARD, progress=lambda now: seen.append(now) or now.remaining is not None, tree=True)
    assert 0 < seen[-1].progress < 1 and 0 < result.progress < 1
    assert "of the search is done" in " ".join(result.advice) and result.to_dict()["advice"] == result.advice
    assert result.tree.findings()[0] in str(result.tree)
    finished = motzkin.solve(np.eye(3), tree=True)
    assert (finished.progress, finished.advice) == (1, []) and "Only B finished" in result.tree.compare(finished.tree)
    Line()(seen[-1])
    assert "s left" in capsys.readouterr().err


def test_the_callback_stops_the_solve_and_its_exception_is_raised(tmp_path):
    result = motzkin.solve(HARD, progress=lambda progress: progress.nodes > 0, checkpoint=tmp_path / "c")
    assert result.status == "interrupted" and result.bound < result.objective
    assert motzkin.solve(HARD, resume=tmp_path / "c", time_limit=0).objective == result.objective
    with pytest.raises(ZeroDivisionError):
        motzkin.solve(HARD, progress=lambda _: 1 / 0)


def test_ctrl_c_from_another_thread_returns_the_incumbent():
    # A shell's background job starts with SIGINT ignored, and Python then sets no handler.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    started = threading.Event()
    threading.Thread(target=lambda: started.wait() and os.kill(os.getpid(), signal.SIGINT)).start()
    result = motzkin.solve(HARD, progress=lambda progress: progress.nodes and started.set())
    assert result.status == "interrupted" and result.x @ HARD @ result.x == pytest.approx(result.objective)


def test_the_log_is_a_frame_and_a_report(tmp_path):
    for tree in (True, tmp_path / "t.jsonl.gz"):
        result = motzkin.solve(nowak(50, 0.8, 1), branching="face", tree=tree)
        frame = result.tree.to_frame()
        assert len(frame) == result.nodes and frame.parent.dropna().isin(frame.index).all()
        assert result.tree._repr_html_().startswith("<iframe") and "optimal" in str(result.tree)
    result.tree.save(tmp_path / "t.dot")
    assert (tmp_path / "t.dot").read_text().startswith("digraph")


@pytest.mark.parametrize("page", ["python.md", "cluster.md"])
def test_the_examples_in_the_manual_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for example in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL):
        exec(example, names)
    assert names["result"].status == "optimal"


def test_a_sparse_matrix_is_never_made_dense():
    block = np.array([[2.0, -1.0, 3.0], [-1.0, 2.0, 3.0], [3.0, 3.0, 1.0]])
    q = scipy.sparse.kron(scipy.sparse.eye_array(20_000), block, format="csr")
    result = motzkin.solve(q)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(0.5 / 20_000, rel=1e-6)
    assert result.x @ q @ result.x == pytest.approx(result.objective, rel=1e-9)
    assert motzkin.solve(q, maximize=True).objective == pytest.approx(7 / 3, rel=1e-6)
