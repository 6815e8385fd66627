#!/usr/bin/env python3
"""Times one Dask worker against two, estimates larger clusters, and rewrites the figures of docs/cluster.md."""

import heapq
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

import dask.config
import motzkin
from distributed import Client
from harness import build, instance, publish, table
from motzkin._cluster import schedule
from motzkin._cluster.coordinator import Coordinator
from motzkin._cluster.part import Order, advance
from motzkin._job import Job

NAME = "nowak-1000-75"
# A wide and shallow face search, and a deep one. A longer search of the same shape is modelled by dearer nodes.
LOGGED = {"nowak-1000-80": (1, 100, 1000), "type1-50": (1000, 10000, 30000)}
WORKERS = (2, 64, 1024)
ROUNDS = 5
MONITORING: dict[str, dict[str, object]] = {
    "default": {},
    "reduced": {
        "distributed.admin.tick.interval": "1s",
        "distributed.admin.system-monitor.interval": "5s",
        "distributed.worker.memory.monitor-interval": "1s",
        "distributed.worker.profile.enabled": False,
    },
}
PART_SECONDS = 1.0
# A scheduler in a process of its own, which lasts until its input ends.
CLUSTER = """
from distributed import LocalCluster
with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
    print(cluster.scheduler_address, flush=True)
    __import__("sys").stdin.read()
"""
# The estimate assumes this for a part's round trip and set-up.
OVERHEAD = 0.05


def simulate(
    costs: dict[int, float], children: dict[int | None, list[int]], workers: int, caller: float, scheduler: float
) -> float:
    """The seconds that the cluster's schedule would take on this tree, where each part costs those two so much."""
    waiting, clock, slots = list(children[None]), 0.0, schedule.slots(workers)
    running: list[tuple[float, list[int]]] = []
    free, unfinished = [0.0] * workers, 1
    while waiting or running:
        count = min(schedule.parts(slots, len(running), unfinished), len(waiting))
        out = len(running) + count
        seconds = schedule.seconds(PART_SECONDS, out, count > 1 or out < slots, caller)
        for stack in (waiting[k::count] for k in range(count)):
            spent, clock = 0.0, clock + max(caller, scheduler)
            while stack and spent < seconds:
                node = stack.pop()
                spent += costs[node]
                stack += reversed(children[node])
            ends = max(free[0], clock + OVERHEAD / 2) + spent
            heapq.heapreplace(free, ends)
            heapq.heappush(running, (ends + OVERHEAD / 2, stack))
        if count:
            waiting, unfinished = [], 0
        clock = max(clock + schedule.pause(out), running[0][0])
        while running and running[0][0] <= clock:
            left = heapq.heappop(running)[1]
            waiting += left
            unfinished += bool(left)
    return clock


def cost_of_a_part(path: Path) -> tuple[float, float]:
    """The processor seconds of the caller, and of the scheduler, for each part that goes to one of 1,024 threads."""
    command = [sys.executable, "-c", CLUSTER]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as cluster:
        assert cluster.stdout is not None
        with Client(cluster.stdout.readline().strip()) as client:
            job = Job(threads=1, time_limit=20, branching="face")
            caller = Coordinator(job.reader.problem(path), job, client, PART_SECONDS / 100)
            # Two real threads could not keep up with real parts, so these have no time and come straight back.
            caller.link.threads, caller.limited = lambda: 1024, lambda seconds: job.settings | {"time_limit": 0}  # type: ignore[method-assign]
            whole = advance(
                Order(None, {"threads": 1, "branching": "face", "node_limit": 100}, None), caller.problem
            ).state
            before = client.run_on_scheduler(time.process_time)
            caller.spread(whole)
            scheduler = client.run_on_scheduler(time.process_time) - before
            return caller.spent / caller.returned, scheduler / caller.returned


def timed(path: Path, workers: int, config: dict[str, object]) -> float:
    with (
        dask.config.set(config),
        Client(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client,
    ):
        started = time.perf_counter()
        assert motzkin.solve(path, client=client, threads=1).status == "optimal"
        return time.perf_counter() - started


def measure(binary: Path) -> None:
    path, rounds = instance(binary, NAME), defaultdict[str, list[tuple[float, float, float]]](list)
    for _ in range(ROUNDS):
        for name, config in MONITORING.items():
            one, two = (timed(path, workers, config) for workers in (1, 2))
            rounds[name].append((one, two, one / two))
    rows = []
    for name, results in rounds.items():
        ones, twos, ratios = zip(*results, strict=True)
        medians = [f"{statistics.median(ones):.1f}", f"{statistics.median(twos):.1f}"]
        rows.append([name, *medians, f"**{statistics.median(ratios):.2f}**", f"{min(ratios):.2f} to {max(ratios):.2f}"])
    publish("cluster.md", "measured", table(["Dask's monitoring", "One worker (s)", "Two (s)", "Ratio", "Range"], rows))


def logged(path: Path) -> tuple[dict[int, float], dict[int | None, list[int]]]:
    """The seconds and the children of each node of a face search on one thread."""
    log = motzkin.solve(path, threads=1, branching="face", tree=True).tree
    assert log is not None
    costs, children, last = dict[int, float](), defaultdict[int | None, list[int]](list), 0.0
    for event in log.events():
        if event["event"] == "node":
            costs[event["id"]], last = event["time"] - event.get("since", last), event["time"]
            children[event["parent"]].append(event["id"])
    return costs, children


def estimate(binary: Path) -> None:
    (caller, scheduler), rows = cost_of_a_part(instance(binary, NAME)), []
    for name, factors in LOGGED.items():
        # One thread always grows the same tree. A pause of the machine must not count as a dear node.
        (costs, children), (again, _) = (logged(instance(binary, name)) for _ in range(2))
        costs = {node: min(cost, again[node]) for node, cost in costs.items()}
        for factor in factors:
            scaled = {node: factor * cost for node, cost in costs.items()}
            alone = sum(scaled.values())
            gains = [alone / simulate(scaled, children, workers, caller, scheduler) for workers in WORKERS]
            rows.append([name, f"{factor:,}", f"{alone:,.0f}", *(f"{gain:.1f}" for gain in gains)])
    header = ["Tree", "Nodes dearer by", "Seconds on one", *(f"{workers:,} workers" for workers in WORKERS)]
    measured = (
        f"A part costs the caller **{1e3 * caller:.2f} ms** and the scheduler {1e3 * scheduler:.2f} ms, as measured."
    )
    publish("cluster.md", "estimated", f"{table(header, rows)}\n{measured}\n")


def main() -> None:
    binary = build()
    for section in (measure, estimate):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section(binary)


if __name__ == "__main__":
    main()
