import os
import signal

import motzkin
import numpy
import pytest
from conftest import ROOT, nowak
from distributed import Client, LocalCluster
from motzkin._native import Checkpoint

Q = nowak(400, 0.8, 3)


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "processes": True,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options, worker_dashboard_address="127.0.0.1:0") as cluster, Client(cluster) as client:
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
