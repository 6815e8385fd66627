#!/usr/bin/env python3
"""Measures Motzkin and rewrites the figures of docs/benchmarks.md: run.py [SECTION ...]"""

import itertools
import math
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import highspy
import matplotlib.pyplot as plt
import numpy as np
import peers
import pyscipopt
from applied import applied, triangle
from harness import ROOT, WORK, build, instance, metered, publish, run, table, typical
from progress import calibration, estimating, long_log

PAGE = "benchmarks.md"
CAP = 10.0
Peer = Callable[[Path, float], peers.Timing]

MODELS = sorted(path.stem for path in (ROOT / "instances/dc").glob("*.toml"))
RACES: dict[str, tuple[Peer, list[str]]] = {
    "HiGHS": (
        peers.highs,
        ["nowak-50-90", "nowak-100-25", "nowak-100-50", "nowak-200-75", "uniform-200", "type1-30", "type2-200"],
    ),
    "cliquer": (
        peers.cliquer,
        ["graph-100-90", "graph-200-70", "graph-300-60", "graph-500-45", "graph-1000-30", "graph-2000-5"],
    ),
    "SCIP": (peers.scip, [*MODELS, "barrier-10", "barrier-20"]),
}
STRUCTURE_CAP = 5.0
STRUCTURED = [
    *["covariance-50", "covariance-300", "kernel-300", "tilted-300-3", "path-1000"],
    *["blocks-1000-10", "stable-1000-3", "stable-300-8", "banded-1000-1", "banded-200-3", "banded-200-8"],
]
RULES = {
    "multipliers": ["nowak-200-75", "nowak-500-50"],
    "split": ["type1-60", "nowak-200-90"],
    "binary faces": ["type1-150"],
    "near convexity": ["covariance-1000"],
    "concave directions": ["tilted-300-3"],
    "sweep": ["banded-1000-1"],
    "recolouring": ["graph-300-60"],
    "conflicts": ["graph-150-90"],
    "neighbourhoods": ["graph-2000-20"],
    "shrinking": ["barrier-200", "large-low-rank"],
    "concavity": ["large-low-rank", "barrier-200"],
    "products": ["large-bilinear-game", "large-capped-weights"],
    "probing": ["side-variables", "barrier-20", "large-bilinear-game"],
}


def race(binary: Path) -> None:
    figure, panels = plt.subplots(1, len(RACES), figsize=(10, 3), sharey=True, layout="constrained")
    for panel, (name, (peer, names)) in zip(panels, RACES.items(), strict=True):
        rows, times, ratios = [], [], dict[str, float]()
        for case in names:
            path = instance(binary, case)
            ours, theirs = typical(binary, path, f"--time-limit={CAP}"), peers.isolated(peer, path, CAP)
            assert ours["status"] in ("optimal", "infeasible"), case
            # Like is timed against like: cliquer is a whole process, and SCIP a solve alone.
            seconds = ours["seconds" if name == "SCIP" else "wall"]
            if theirs is None:
                rows.append([case, f"{1e3 * seconds:.2f}", "fails", ""])
                continue
            if theirs.solved and theirs.objective is not None:
                assert math.isclose(
                    ours["weight" if name == "cliquer" else "objective"], theirs.objective, rel_tol=1e-4, abs_tol=1e-4
                ), case
            ratios[case], above = theirs.seconds / seconds, "" if theirs.solved else "> "
            times.append([seconds, theirs.seconds if theirs.solved else math.inf])
            rows.append(
                [case, f"{1e3 * seconds:.2f}", f"{above}{1e3 * theirs.seconds:.2f}", f"{above}{ratios[case]:.1f}"]
            )
        text = table(["Instance", "Motzkin (ms)", f"{name} (ms)", "Ratio"], rows)
        text += f"\nThe geometric mean of the ratios is **{statistics.geometric_mean(ratios.values()):.1f}**"
        if name == "SCIP":
            small = [ratio for case, ratio in ratios.items() if case in MODELS and not case.startswith("large")]
            text += f", and **{statistics.geometric_mean(small):.1f}** on the small models alone"
        losses = ", ".join(case for case, ratio in ratios.items() if ratio < 1)
        publish(PAGE, name, f"{text}. Motzkin is slower on {losses or 'none'}.\n")
        factors = np.array(times) / np.min(times, axis=1, keepdims=True)
        steps = np.geomspace(1, 2 * factors[np.isfinite(factors)].max(), 300)
        for label, column in zip(["Motzkin", name], factors.T, strict=True):
            panel.semilogx(steps, [np.mean(column <= step) for step in steps], label=label)
        panel.set_xlabel("within this factor of the fastest")
        panel.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    panels[0].set_ylabel("share of instances solved")
    plt.rcParams["svg.fonttype"] = "none"
    figure.savefig(ROOT / "docs/images/profile.svg", metadata={"Date": None, "Creator": None})
    versions = f"HiGHS {highspy.HIGHS_VERSION_MAJOR}.{highspy.HIGHS_VERSION_MINOR}, SCIP {pyscipopt.Model().version()}"
    publish(
        PAGE, "versions", f"The peers are {versions} through PySCIPOpt {pyscipopt.__version__}, and Debian's cliquer.\n"
    )


def structure(binary: Path) -> None:
    rows = []
    for name in STRUCTURED:
        path = instance(binary, name)
        ours = typical(binary, path, f"--time-limit={STRUCTURE_CAP}")
        row = [name, f"{ours['seconds']:.3f}" if ours["status"] == "optimal" else "open"]
        for forms in ([peers.highs_sparse, peers.highs], [peers.scip_quadratic]):
            timings = [peers.isolated(form, path, STRUCTURE_CAP) for form in forms]
            solved = [timing for timing in timings if timing and timing.solved]
            for timing in solved:
                assert math.isclose(timing.objective or 0, ours["objective"], rel_tol=1e-3, abs_tol=1e-5), name
            row.append(f"{min(timing.seconds for timing in solved):.3f}" if solved else "open")
        rows.append(row)
    publish(PAGE, "structure", table(["Instance", "Motzkin (s)", "HiGHS (s)", "SCIP (s)"], rows))


def sparse(binary: Path) -> None:
    rows, path = [], WORK / "sparse.mtx"
    for family, k in [("blocks", 10), ("banded", 1), ("banded", 3), ("banded", 8), ("path", 1), ("stable", 3)]:
        subprocess.run([binary, "generate", family, "-n", "100000", "-k", str(k), "-o", path], check=True)
        result = metered(binary, path, f"--time-limit={CAP}")
        rows.append([family, str(k), f"{result['seconds']:.2f}", f"{result['gap']:.1e}", f"{result['megabytes']:.0f}"])
    publish(PAGE, "sparse", table(["Family", "k", "Seconds", "Gap", "Peak MB"], rows))


def network(binary: Path) -> None:
    size, random, path = 1_000_000, np.random.default_rng(1), WORK / "network.clq"
    shares = (np.arange(size) + 30.0) ** -0.65
    ends = random.permutation(size)[random.choice(size, (5 * size, 2), p=shares / shares.sum())] + 1
    np.savetxt(path, ends, "e %d %d", header=f"p edge {size} {len(ends)}", comments="")
    np.savetxt(path.with_suffix(".edges"), ends, "%d")
    rows = []
    for name, file, options in [
        ("Clique, from DIMACS", path, []),
        ("Clique, from an edge list", path.with_suffix(".edges"), []),
        ("Independent set", path, ["--complement"]),
    ]:
        started = time.perf_counter()
        result = metered(binary, file, "--time-limit=20", *options, verb="clique")
        seconds = time.perf_counter() - started
        rows.append(
            [name, f"{result['weight']:,}", f"{result['bound']:,}", f"{seconds:.1f}", f"{result['megabytes']:.0f}"]
        )
    publish(PAGE, "network", table(["Question", "Found", "Bound", "Seconds", "Peak MB"], rows))


def reach(binary: Path) -> None:
    rows = []
    for name in ["nowak-1000-25", "nowak-1000-50", "nowak-500-75", "barrier-1000", "type1-100", "type1-200"]:
        path = instance(binary, name)
        result = metered(binary, path, "--threads=2", "--time-limit=60")
        rows.append(
            [
                name,
                f"{result['seconds']:.2f}",
                f"{result['nodes']:,}",
                f"{result['gap']:.1e}",
                f"{result['megabytes']:.0f}",
            ]
        )
    publish(PAGE, "reach", table(["Instance", "Seconds", "Nodes", "Gap", "Peak MB"], rows))


def threads(binary: Path) -> None:
    rows = []
    for name in ["nowak-900-75", "graph-200-90", "type1-200", "cube-30"]:
        path, rounds = instance(binary, name), []
        for _ in range(5):
            one, two = (run(binary, path, threads=count)["wall"] for count in (1, 2))
            with ThreadPoolExecutor() as pool:
                pair = statistics.mean(result["wall"] for result in pool.map(run, [binary] * 2, [path] * 2))
            rounds.append([one, two, one / two, 2 * one / pair])
        rows.append([name, *(f"{median:.2f}" for median in np.median(rounds, axis=0))])
    path = instance(binary, "nowak-1000-80")
    early, late = (metered(binary, path, "--branching=face", f"--time-limit={limit}")["megabytes"] for limit in (5, 30))
    text = table(["Instance", "One thread (s)", "Two (s)", "Ratio", "The machine's ratio"], rows)
    publish(
        PAGE,
        "threads",
        f"{text}\nA face search on {path.stem} peaks at {early:.0f} MB in 5 s, and at {late:.0f} MB in 30 s.\n",
    )


def size(binary: Path) -> None:
    rows = []
    for order in (1000, 3000, 10000):
        path = instance(binary, f"uniform-{order}")
        result = typical(binary, path)
        rows.append(
            [
                path.stem,
                f"{path.stat().st_size / 1e6:.0f}",
                f"{result['wall'] - result['seconds']:.2f}",
                f"{result['seconds']:.2f}",
            ]
        )
        path.unlink()
    publish(PAGE, "size", table(["Instance", "File (MB)", "Reading (s)", "Solving (s)"], rows))


def logging(binary: Path) -> None:
    bare, path = build("without-events", "tracing/max_level_off"), instance(binary, "nowak-200-75")
    variants = [(bare, []), (binary, []), (binary, [f"--tree={WORK / 'tree.jsonl'}"])]
    times = []
    for turn in range(150):
        # Each takes each place in the order, since a run's time depends on the one before it.
        order = list(itertools.permutations(range(3)))[turn % 6]
        results = {k: run(variants[k][0], path, "--branching=face", *variants[k][1]) for k in order}
        times.append([results[k]["seconds"] for k in range(3)])
    off, on = (100 * (statistics.median(row[k] / row[0] for row in times) - 1) for k in (1, 2))
    publish(PAGE, "logging", f"Logging costs **{off:+.1f}%** when it is off, and **{on:+.1f}%** when it is on.\n")


def rules(_: Path) -> None:
    binary, rows = build("ablation", "ablation"), []
    for rule, names in RULES.items():
        for name in names:
            path, row = instance(binary, name), [rule, name]
            for without in ("", rule):
                result = typical(binary, path, f"--time-limit={CAP}", env={"MOTZKIN_WITHOUT": without})
                above = "" if result["status"] == "optimal" else "> "
                row += [f"{above}{result['seconds']:.3f}", f"{above}{result['nodes']:,}"]
            rows.append(row)
    publish(PAGE, "rules", table(["Rule", "Instance", "Seconds", "Nodes", "Seconds without", "Nodes without"], rows))


def main() -> None:
    peered = (race, applied, triangle, structure)
    alone = (sparse, network, reach, threads, size, logging, long_log, calibration, estimating, rules)
    sections = {section.__name__: section for section in (*peered, *alone)}
    if unknown := set(sys.argv[1:]) - set(sections):
        sys.exit(f"unknown section {unknown.pop()}; the sections are {', '.join(sections)}")
    binary = build()
    for name in sys.argv[1:] or sections:
        sections[name](binary)


if __name__ == "__main__":
    main()
