#!/usr/bin/env python3
"""Times many small solves from Python, and rewrites one table of docs/benchmarks.md."""

import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import motzkin
import numpy as np
from harness import publish, table

COUNT, ROUNDS = 1000, 7


def seconds(matrices: list[Any], threads: int) -> float:
    """The time for one solve, where this many Python threads share the matrices."""

    def solve(share: int) -> None:
        for matrix in matrices[share::threads]:
            assert motzkin.solve(matrix, threads=None if threads == 1 else 1).status == "optimal"

    with ThreadPoolExecutor(threads) as pool:
        started = time.perf_counter()
        list(pool.map(solve, range(threads)))
        return (time.perf_counter() - started) / len(matrices)


def main() -> None:
    rows = []
    for size in (5, 10, 16, 30, 100):
        halves = np.random.default_rng(1).uniform(-1, 1, (COUNT if size < 100 else COUNT // 5, size, size))
        matrices = list(halves + halves.transpose(0, 2, 1))
        times = [statistics.median(seconds(matrices, threads) for _ in range(ROUNDS)) for threads in (1, 2)]
        rows.append([str(size), *(f"{1e6 * each:.0f}" for each in times)])
    publish("benchmarks.md", "small", table(["n", "In a loop (µs)", "From two Python threads (µs)"], rows))


if __name__ == "__main__":
    main()
