#!/usr/bin/env python3
"""Times one Dask worker against two, estimates larger clusters, and rewrites the figures of docs/cluster.md."""

import heapq
import statistics
import time
from collections import defaultdict
from pathlib import Path

import dask.config
import motzkin
from distributed import Client
from harness import build, instance, publish, table

NAME = "nowak-1000-75"
LOGGED = "nowak-900-75"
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
# The estimate's assumptions: a part's round trip and set-up, and the caller's own time for each part.
OVERHEAD, DISPATCH = 0.05, 0.002


def simulate(costs: dict[int, float], children: dict[int | None, list[int]], workers: int) -> float:
    """The seconds that the cluster's schedule would take on this tree, from its roots."""
    waiting, clock = list(children[None]), 0.0
    running: list[tuple[float, list[int]]] = []
    while waiting or running:
        count = min(workers - len(running), len(waiting))
        is_scarce = count > 1 or len(running) + count < workers
        for stack in (waiting[k::count] for k in range(count)):
            spent, clock = 0.0, clock + DISPATCH
            while stack and spent < PART_SECONDS / (8 if is_scarce else 1):
                node = stack.pop()
                spent += costs[node]
                stack += reversed(children[node])
            heapq.heappush(running, (clock + OVERHEAD + spent, stack))
        waiting = [] if count else waiting
        ends, left = heapq.heappop(running)
        clock, waiting = max(clock, ends), waiting + left
    return clock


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


def estimate(binary: Path) -> None:
    log = motzkin.solve(instance(binary, LOGGED), threads=1, branching="face", tree=True).tree
    assert log is not None
    costs, children, last = dict[int, float](), defaultdict[int | None, list[int]](list), 0.0
    for event in log.events():
        if event["event"] == "node":
            costs[event["id"]], last = event["time"] - last, event["time"]
            children[event["parent"]].append(event["id"])
    # A longer gap in the log than the root's holds the work beside the search, which is no one node's.
    dearest = max(costs[root] for root in children[None])
    costs = {node: min(cost, dearest) for node, cost in costs.items()}
    rows = []
    for workers in (2, 64, 1024):
        # A longer search of the same shape is modelled by dearer nodes.
        scaled = [{node: factor * cost for node, cost in costs.items()} for factor in (1, 100)]
        rows.append(
            [f"{workers:,}", *(f"{sum(tree.values()) / simulate(tree, children, workers):.1f}" for tree in scaled)]
        )
    publish(
        "cluster.md",
        "estimated",
        table(["Workers", f"{LOGGED} ({sum(costs.values()):.0f} s)", "With nodes 100 times dearer"], rows),
    )


def main() -> None:
    binary = build()
    measure(binary)
    estimate(binary)


if __name__ == "__main__":
    main()
