import contextlib
import os
import shutil
import signal

import dask.config
import motzkin
import numpy
import pytest
from conftest import ROOT, nowak
from distributed import Client, LocalCluster, WorkerPlugin, default_client
from motzkin._cluster import coordinator, link
from motzkin._native import Checkpoint

Q = nowak(400, 0.8, 3)


@contextlib.contextmanager
def connected(workers):
    """A client that is not the default one, so that nothing can work by accident."""
    options = {
        "n_workers": workers,
        "threads_per_worker": 1,
        "processes": True,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    # On a busy machine a worker can take longer to restart than the 15 s after which Dask gives it up.
    config = {"distributed.scheduler.allowed-failures": 1, "distributed.deploy.lost-worker-timeout": "60s"}
    with (
        dask.config.set(config),
        LocalCluster(**options, worker_dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster, set_as_default=False, timeout=10) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with connected(2) as client:
        yield client


@pytest.fixture(scope="module")
def optimum():
    return motzkin.solve(Q).objective


def parts_run(client):
    return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)


@pytest.mark.parametrize("heuristics", [True, False])
def test_the_optimum_is_reached_and_every_bound_on_the_way_is_true(client, optimum, heuristics):
    seen, before = [], parts_run(client)
    result = motzkin.solve(Q, client=client, part_seconds=0.1, heuristics=heuristics, threads=1, progress=seen.append)
    assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-6)
    assert all(progress.bound is None or progress.bound <= optimum for progress in seen)
    assert parts_run(client) > before + 4
    assert result.progress == 1 and any(0 < (progress.progress or 0) < 1 for progress in seen[len(seen) // 2 :])


@pytest.mark.parametrize("heuristics", [True, False])
def test_a_dc_program(client, heuristics):
    path, before = ROOT / "instances/dc/large-mixing-energy.toml", parts_run(client)
    result = motzkin.solve(path, client=client, part_seconds=0.02, heuristics=heuristics, threads=1)
    assert result.status == "optimal" and result.objective == pytest.approx(motzkin.solve(path).objective, rel=2e-6)
    assert parts_run(client) > before + 2


def test_a_deep_search_gets_the_split_that_it_needs(client, tmp_path):
    random = numpy.random.default_rng(9)
    vectors = numpy.linalg.qr(random.normal(size=(100, 100)))[0]
    q = vectors * random.uniform(-2.5, 7.5, 100) @ vectors.T
    motzkin.solve(q, threads=1, node_limit=2_000, checkpoint=tmp_path / "c")
    early, alone = Checkpoint.read(tmp_path / "c"), motzkin.solve(q)
    assert early.open > 1 and not early.is_worth_dividing
    # The plain face search needs over 16 million nodes.
    result = motzkin.solve(q, client=client, part_seconds=0.2, threads=1, node_limit=5_000_000)
    assert result.status == "optimal" and result.objective == pytest.approx(alone.objective, rel=2e-6)


@pytest.mark.parametrize("seconds", [0.001, 0.01])
def test_parts_that_end_before_they_have_found_the_graph_in_the_matrix(client, seconds):
    edges = numpy.triu(numpy.random.default_rng(1).random((300, 300)) < 0.7, 1)
    q, before = 1.0 - edges - edges.T, parts_run(client)
    result = motzkin.solve(q, client=client, part_seconds=seconds, threads=1, node_limit=100_000)
    assert result.status in ("optimal", "node_limit") and not result.message and parts_run(client) > before + 4
    assert result.bound <= motzkin.solve(q).objective <= result.objective + 1e-12


def test_a_worker_is_killed_mid_run(client, optimum):
    victims, before = list(client.run(os.getpid).values())[:1], parts_run(client)

    def kill(_):
        if victims and parts_run(client) > before + 4:
            os.kill(victims.pop(), signal.SIGKILL)

    result = motzkin.solve(Q, client=client, part_seconds=0.1, threads=1, progress=kill)
    assert not victims and result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-6)


def test_a_stopped_run_resumes_on_one_machine(client, optimum, tmp_path):
    stopped = motzkin.solve(Q, client=client, part_seconds=0.05, threads=1, node_limit=2000, checkpoint=tmp_path / "c")
    assert stopped.status == "node_limit" and stopped.bound <= optimum
    assert motzkin.solve(Q, resume=tmp_path / "c").objective == pytest.approx(optimum, rel=1e-6)


def test_no_default_client_is_needed(client):
    with pytest.raises(ValueError, match="No clients found"):
        default_client()


@pytest.mark.parametrize("problem", [Q, ROOT / "instances/dc/large-mixing-energy.toml"], ids=["faces", "cells"])
@pytest.mark.parametrize("limit", [None, 1500])
def test_the_log_is_one_tree_with_every_node_once(client, problem, limit, tmp_path):
    result = motzkin.solve(
        problem, client=client, part_seconds=0.05, threads=1, node_limit=limit, tree=tmp_path / "t.gz"
    )
    events, nodes = list(result.tree.events()), result.tree.to_frame()
    assert (events[0]["event"], events[-1]["event"], events[-1]["status"]) == ("start", "end", result.status)
    assert (nodes.fate != "open").sum() == result.nodes and nodes.index.is_unique and nodes.thread.nunique() > 1
    assert nodes.parent.dropna().isin(nodes.index).all() and (nodes.depth[nodes.parent.isna()] == 0).all()
    assert result.status in str(result.tree)


def assert_can_go_on(result, optimum, cause):
    assert result.status == "interrupted" and cause in result.message and str(result.checkpoint) in result.message
    assert result.bound <= optimum <= result.objective + 1e-9 and result.x @ Q @ result.x == pytest.approx(
        result.objective
    )
    resumed = motzkin.solve(Q, resume=result.checkpoint)
    assert resumed.status == "optimal" and resumed.objective == pytest.approx(optimum, rel=1e-6)
    result.checkpoint.unlink()


def failing(client, fail, **options):
    """A solve during which this happens once parts are under way."""
    pending, before = [fail], parts_run(client)

    def progress(_):
        if pending and parts_run(client) > before + 2:
            pending.pop()()

    return motzkin.solve(Q, client=client, part_seconds=0.05, threads=1, progress=progress, **options)


@pytest.mark.parametrize(
    "broken",
    [[(link, "work")], [(coordinator.schedule, "pause")], [(link, "work"), (coordinator, "advance")]],
    ids=["a part", "the caller", "every run"],
)
def test_no_failure_loses_the_point_and_the_bound(client, optimum, monkeypatch, recwarn, broken):
    def fail(*_, **__):
        raise RuntimeError("out of order")

    result = failing(client, lambda: [monkeypatch.setattr(owner, name, fail) for owner, name in broken])
    assert_can_go_on(result, optimum, "out of order")
    assert any("an earlier run" in str(warning.message) for warning in recwarn) == (len(broken) > 1)


def test_an_exception_from_progress_reaches_the_caller_and_the_checkpoint_is_written(client, optimum, tmp_path):
    with pytest.raises(ZeroDivisionError):
        failing(client, lambda: 1 / 0, checkpoint=tmp_path / "c")
    saved = Checkpoint.read(tmp_path / "c")
    assert saved.is_whole and saved.bound <= optimum <= saved.objective + 1e-9


def test_a_log_whose_folder_vanishes_is_reported(client, tmp_path):
    (folder := tmp_path / "logs").mkdir()
    with pytest.warns(match="the log is incomplete"):
        result = failing(client, lambda: shutil.rmtree(folder), tree=folder / "t.jsonl")
    assert result.status == "optimal"


def test_a_restart_ends_with_a_checkpoint(client, optimum):
    assert_can_go_on(failing(client, lambda: client.restart(timeout=60)), optimum, "restarted")


def test_workers_that_keep_dying_and_a_lost_scheduler_end_with_a_checkpoint(optimum):
    class Fatal(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if str(key).startswith("work") and finish == "executing":
                os._exit(1)

    with connected(1) as client:
        client.register_plugin(Fatal(), name="fatal")
        assert_can_go_on(motzkin.solve(Q, client=client, part_seconds=0.05, threads=1), optimum, "kept dying")
        client.unregister_worker_plugin("fatal")
        assert_can_go_on(failing(client, lambda: client.sync(client.cluster.scheduler.close)), optimum, "lost")
