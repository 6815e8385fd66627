#!/usr/bin/env python3
"""Compares cliques with recorded times of specialised codes, and rewrites one table of docs/benchmarks.md.

dense.py TABLE, where TABLE has the tab-separated columns file, clique, momc and clisat. Its files are relative to it.
"""

import csv
import statistics
import sys
from pathlib import Path

import peers
from harness import build, publish, table, typical

# The seconds of cliquer on DSJC500_5, on the machine of the recorded times.
CLIQUER_WHEN_RECORDED = 4.86


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    binary, listing = build(), Path(sys.argv[1])
    cases = list(csv.DictReader(listing.read_text().splitlines(), delimiter="\t"))
    yardstick = next(listing.parent / case["file"] for case in cases if "DSJC500_5" in case["file"])
    scale = statistics.median(peers.cliquer(yardstick, 60).seconds for _ in range(3)) / CLIQUER_WHEN_RECORDED
    rows, ratios = [], []
    for case in cases:
        path = listing.parent / case["file"]
        ours, theirs = typical(binary, path), [scale * float(case[name]) for name in ("momc", "clisat")]
        assert (ours["status"], ours["weight"]) == ("optimal", int(case["clique"])), path
        ratios.append(min(theirs) / ours["wall"])
        rows.append([path.name.split(".clq")[0], *(f"{t:.3f}" for t in [ours["wall"], *theirs]), f"{ratios[-1]:.1f}"])
    text = table(["Graph", "Motzkin (s)", "MoMC (s)", "CliSAT (s)", "Ratio to the faster"], rows)
    means = f"**{statistics.geometric_mean(ratios):.1f}**, and their median is {statistics.median(ratios):.1f}"
    publish("benchmarks.md", "dense", f"{text}\nThe geometric mean of the ratios is {means}.\n")


if __name__ == "__main__":
    main()
