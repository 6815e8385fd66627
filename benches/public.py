#!/usr/bin/env python3
"""Races SCIP on the .nl and .lp files of a folder, and rewrites one table of docs/benchmarks.md.

public.py library|boxes FOLDER
"""

import math
import statistics
import sys
from pathlib import Path

import peers
from harness import build, publish, table, typical

CAP = 5.0


def main() -> None:
    if len(sys.argv) != 3 or sys.argv[1] not in ("library", "boxes"):
        sys.exit(__doc__)
    binary, times = build(), dict[str, tuple[float, float]]()
    for path in sorted(path for path in Path(sys.argv[2]).iterdir() if path.suffix in (".nl", ".lp")):
        ours, theirs = typical(binary, path, f"--time-limit={CAP}"), peers.isolated(peers.scip_file, path, CAP)
        is_solved = ours["status"] in ("optimal", "infeasible", "unbounded")
        if is_solved and theirs and theirs.solved and theirs.objective is not None:
            assert math.isclose(ours["objective"], theirs.objective, rel_tol=1e-3, abs_tol=1e-3), path
        times[path.stem] = (ours["seconds"] if is_solved else CAP, theirs.seconds if theirs and theirs.solved else CAP)
    rows = [
        [
            name,
            f"{sum(time < CAP for time in column)} of {len(times)}",
            f"{1e3 * statistics.geometric_mean(column):.1f}",
        ]
        for name, column in zip(["Motzkin", "SCIP"], zip(*times.values(), strict=True), strict=True)
    ]
    ratio = statistics.geometric_mean(theirs / ours for ours, theirs in times.values())
    unsolved = ", ".join(name for name, (ours, _) in times.items() if ours >= CAP)
    losses = ", ".join(f"{name} ({ours / theirs:.1f} times)" for name, (ours, theirs) in times.items() if theirs < ours)
    text = table(["Solver", "Solved", "Geometric mean (ms)"], rows)
    text += f"\nThe geometric mean of the ratios is **{ratio:.1f}**. Motzkin leaves {unsolved or 'none'} open,"
    publish("benchmarks.md", sys.argv[1], f"{text} and is slower on {losses or 'none'}.\n")


if __name__ == "__main__":
    main()
