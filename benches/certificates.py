#!/usr/bin/env python3
"""Times writing and checking certificates, and rewrites one table of docs/benchmarks.md.

certificates.py FILE ..., each a matrix or a .clq graph. Those that take under 0.1 s are checked but not listed.
"""

import json
import math
import statistics
import subprocess
import sys
import time
from pathlib import Path

from harness import WORK, build, publish, run, table

ROUNDS = 5
LISTED_FROM = 0.1


def measure(binary: Path, path: Path, certificate: Path) -> list[float]:
    """The seconds of a solve, of one with a certificate, and of its check."""
    plain, certified = run(binary, path), run(binary, path, f"--certificate={certificate}")
    started = time.perf_counter()
    done = subprocess.run([binary, "verify", path, certificate, "--json"], capture_output=True, check=True)
    seconds, verdict = time.perf_counter() - started, json.loads(done.stdout)
    assert plain["status"] == certified["status"] == "optimal", path
    assert math.isclose(verdict["bound"], verdict["value"], rel_tol=1e-6, abs_tol=certified["abs_gap"]), path
    return [plain["wall"], certified["wall"], seconds]


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    binary, certificate = build(), WORK / "certificate"
    rows, writing, checking = [], [], []
    for path in map(Path, sys.argv[1:]):
        rounds = [measure(binary, path, certificate) for _ in range(ROUNDS)]
        plain, certified, check = map(statistics.median, zip(*rounds, strict=True))
        if plain > LISTED_FROM:
            writing.append(certified / plain)
            checking.append(check / plain)
            figures = [plain, writing[-1], checking[-1], certificate.stat().st_size / 1e6]
            rows.append([path.stem, *(f"{figure:.2f}" for figure in figures)])
    text = table(["Instance", "Solve (s)", "With a certificate (ratio)", "Check (ratio)", "Size (MB)"], rows)
    cost, factor = statistics.geometric_mean(writing) - 1, statistics.geometric_mean(checking)
    means = f"writing costs **{cost:.0%}**, and checking takes **{factor:.1f}** times the solve"
    publish("benchmarks.md", "certificates", f"{text}\nIn geometric mean, {means}.\n")


if __name__ == "__main__":
    main()
