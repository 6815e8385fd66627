"""How well the estimate of progress is calibrated, what it costs, and what a long log takes to read."""

import itertools
import json
import math
import re
import statistics
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import applied
import matplotlib.pyplot as plt
import numpy as np
from harness import ROOT, WORK, build, instance, publish, run, table

# The estimate's constants were set on other seeds.
SEED = 201
SECONDS = (1.0, 10.0)
# A search of a few nodes has no halfway.
LEAST_NODES = 20
TRIES = 10
# From a size and a seed, the arguments of a search.
Maker = Callable[[Path, int, int], list[str]]


def generated(family: str, *options: str, verb: str = "solve", search: str = "") -> Maker:
    def make(binary: Path, n: int, seed: int) -> list[str]:
        path = WORK / ("progress" + {"graph": ".clq", "cube": ".toml"}.get(family, ".txt"))
        subprocess.run([binary, "generate", family, f"-n{n}", f"--seed={seed}", "-o", path, *options], check=True)
        return [verb, str(path), *search.split()]

    return make


def modelled(family: applied.Family, *options: str, domain: str = "simplex = {}") -> Maker:
    return lambda _, n, seed: ["solve", str(applied.write(family, n, seed, domain)), *options]


def weighted(binary: Path, n: int, seed: int) -> list[str]:
    arguments = generated("graph", "--density=0.8", verb="clique")(binary, n, seed)
    with open(arguments[1], "a") as file:
        file.writelines(f"n {k} {w}\n" for k, w in enumerate(np.random.default_rng(seed).integers(1, 200, n), 1))
    return arguments


def copositive(*options: str) -> Maker:
    """A matrix that is just copositive: a random one, less a whole number just below its minimum."""

    def make(binary: Path, n: int, seed: int) -> list[str]:
        path = Path(generated("nowak", "--density=0.8")(binary, n, seed)[1])
        np.savetxt(path, matrix := np.round(100 * np.loadtxt(path)), "%d")
        np.savetxt(path, matrix - math.floor(run(binary, path)["bound"]), "%d")
        return ["copositive", str(path), *options]

    return make


def box(n: int, random: np.random.Generator) -> tuple[str, dict[str, Any]]:
    half = np.triu(random.integers(-50, 51, (n, n)))
    return 'minimize = "quad_form(x, Q) + c @ x"', {"Q": half + half.T, "c": random.integers(-200, 201, n)}


def constrained(n: int, random: np.random.Generator) -> tuple[str, dict[str, Any]]:
    data = {name: (half := random.normal(size=(n, n))) + half.T for name in "QAB"}
    return 'minimize = "quad_form(x, Q)"\nsubject_to = ["quad_form(x, A) <= 1", "quad_form(x, B) == 0.5"]', data


def waves(n: int, random: np.random.Generator) -> tuple[str, dict[str, Any]]:
    return 'minimize = "sum(sin(A @ x)) + sum_squares(x) / 10"', {"A": random.normal(0, 1.5, (2 * n, n))}


def farthest(n: int, random: np.random.Generator) -> tuple[str, dict[str, Any]]:
    data = {"A": random.normal(size=(2 * n, n)), "c": random.normal(0, 0.1, n)}
    return 'maximize = "sum_squares(x - c)"\nsubject_to = ["A @ x <= 1"]', data


UNIT, SIGNED = "size = {}, lower = 0, upper = 1", "size = {}, lower = -1, upper = 1"
# By class: each family with its first size, and the factor by which that grows or shrinks until the time is right.
FAMILIES: dict[str, dict[str, tuple[Maker, int, float]]] = {
    "Quadratic programs": {
        "nowak, 50%": (generated("nowak", "--density=0.5"), 1200, 1.15),
        "nowak, 65%": (generated("nowak", "--density=0.65"), 750, 1.15),
        "nowak, 80%": (generated("nowak", "--density=0.8"), 460, 1.1),
        "nowak, 90%": (generated("nowak", "--density=0.9"), 380, 1.1),
        "type1": (generated("type1"), 140, 1.07),
        "type1, faces": (generated("type1", search="--branching=face"), 54, 1.07),
        "nowak, no heuristics": (generated("nowak", "--density=0.7", search="--no-heuristics"), 600, 1.1),
        "tilted": (generated("tilted", "-k8"), 400, 1.2),
        "type1, edges": (generated("type1", search="--branching=edge"), 24, 1.1),
        "nowak, omega": (generated("nowak", search="--branching=omega"), 45, 1.15),
        "copositivity": (copositive(), 440, 1.1),
        "exact copositivity": (copositive("--exact"), 130, 1.15),
    },
    "Cliques": {
        "10% of edges": (generated("graph", "--density=0.1", verb="clique"), 7000, 1.15),
        "30% of edges": (generated("graph", "--density=0.3", verb="clique"), 1400, 1.12),
        "50% of edges": (generated("graph", "--density=0.5", verb="clique"), 570, 1.08),
        "70% of edges": (generated("graph", "--density=0.7", verb="clique"), 300, 1.06),
        "90% of edges": (generated("graph", "--density=0.9", verb="clique"), 190, 1.04),
        "95% of edges": (generated("graph", "--density=0.95", verb="clique"), 205, 1.04),
        "independent set": (generated("graph", "--density=0.04", verb="clique", search="--complement"), 200, 1.05),
        "weighted": (weighted, 240, 1.06),
    },
    "DC programs": {
        "cube": (generated("cube"), 25, 1.06),
        "box program": (modelled(box, domain=UNIT), 105, 1.08),
        "quadratic constraints": (modelled(constrained, domain=UNIT), 28, 1.12),
        "waves": (modelled(waves, domain=SIGNED), 7, 1.1),
        "farthest point": (modelled(farthest, domain=SIGNED), 22, 1.1),
        "mixture": (modelled(applied.mixture), 12, 1.08),
        "mixture, cells": (modelled(applied.mixture, "--subdivision=cell"), 8, 1.1),
        "moments": (modelled(applied.moments), 30, 1.08),
        "moments, cells": (modelled(applied.moments, "--subdivision=cell"), 9, 1.1),
        "nrtl": (modelled(applied.nrtl), 6, 1.1),
        "ratios, sub-simplices": (modelled(applied.ratios, "--subdivision=simplex"), 13, 1.1),
        "sharpe, cells": (modelled(applied.sharpe, "--subdivision=cell"), 9, 1.1),
    },
}


def search(binary: Path, arguments: list[str], *options: str) -> Any:
    command = [str(binary), *arguments, "--json", "-q", "--threads=1", *options]
    return json.loads(subprocess.run(command, capture_output=True, check=False).stdout)


def logged(binary: Path, make: Maker, n: int, growth: float, log: Path) -> tuple[int, list[str], Any] | None:
    """The first instance whose time is right. The estimate plays no part in the choice."""
    for seed in range(SEED, SEED + TRIES):
        arguments = make(binary, n, seed)
        result = search(binary, arguments, f"--time-limit={SECONDS[1]}", f"--tree={log}")
        if result["status"] != "optimal":
            n = min(n - 1, round(n / growth))
        elif result["seconds"] <= SECONDS[0] or result["nodes"] < LEAST_NODES:
            n = max(n + 1, round(n * growth))
        else:
            return n, arguments, result
    return None


def estimates(log: Path) -> Iterator[tuple[int, float]]:
    with log.open("rb") as file:
        for count, line in enumerate(line for line in file if line.startswith(b'{"event":"node"')):
            if found := re.search(rb'"progress":([^,}]+)', line):
                yield count, float(found[1])


def calibration(binary: Path) -> None:
    figure, panels = plt.subplots(1, len(FAMILIES), figsize=(10, 3.4), sharey=True, layout="constrained")
    rows, halves, log, shares = [], [], WORK / "progress.jsonl", np.linspace(0, 1, 101)[1:]
    for panel, (kind, families) in zip(panels, FAMILIES.items(), strict=True):
        panel.plot([0, 1], [0, 1], "k:", [0.5, 0.5], [0.2, 0.8], "k_-", linewidth=1)
        panel.set(title=kind, xlabel="share of the nodes", xlim=(0, 1), ylim=(0, 1))
        for name, (make, n, growth) in families.items():
            if not (found := logged(binary, make, n, growth, log)):
                rows.append([kind, name, "", "none in range", "", ""])
                continue
            n, arguments, whole = found
            counts, values = np.array([(0, np.nan), *estimates(log)]).T
            panel.plot(shares, values[np.searchsorted(counts, shares * whole["nodes"], "right") - 1], linewidth=1)
            halves.append(half := search(binary, arguments, f"--node-limit={whole['nodes'] // 2}")["progress"])
            shown = "null" if half is None else f"{half:.2f}"
            rows.append([kind, name, str(n), f"{whole['seconds']:.1f}", f"{whole['nodes']:,}", shown])
            print(*rows[-1], flush=True)
    log.unlink()
    panels[0].set_ylabel("estimate")
    plt.rcParams["svg.fonttype"] = "none"
    figure.savefig(ROOT / "docs/images/calibration.svg", metadata={"Date": None, "Creator": None})
    text = table(["Class", "Family", "n", "Seconds", "Nodes", "Estimate at half the nodes"], rows)
    good = sum(half is not None and 0.2 <= half <= 0.8 for half in halves)
    publish("benchmarks.md", "calibration", f"{text}\nIt is between 0.2 and 0.8 on **{good} of {len(halves)}**.\n")


def estimating(_: Path) -> None:
    binary, rows = build("ablation", "ablation"), []
    for name, options in [("nowak-200-75", ["--branching=face"]), ("graph-150-70", []), ("large-two-norms", [])]:
        path, ratios = instance(binary, name), []
        for order in itertools.islice(itertools.cycle(itertools.permutations(["", "estimate"])), 200):
            times = {off: run(binary, path, *options, env={"MOTZKIN_WITHOUT": off})["seconds"] for off in order}
            ratios.append(times[""] / times["estimate"])
        rows.append([name, f"{100 * (statistics.median(ratios) - 1):+.1f}%"])
    publish("benchmarks.md", "estimating", table(["Instance", "Cost of estimating"], rows))


def long_log(binary: Path) -> None:
    log, nodes = WORK / "long.jsonl", 10_000_000
    assert run(binary, instance(binary, "graph-1500-50"), f"--node-limit={nodes}", f"--tree={log}")["nodes"] == nodes
    command = ["time", "-f", "%e %M", str(binary), "tree", str(log), "-o", str(WORK / "long.html")]
    seconds, kilobytes = map(float, subprocess.run(command, capture_output=True, check=True).stderr.split())
    text = f"The report on a clique search of ten million nodes, whose log has {log.stat().st_size / 1e9:.1f} GB,"
    publish("benchmarks.md", "long_log", f"{text} takes {seconds:.0f} s and **{kilobytes / 1024:.0f} MB**.\n")
    log.unlink()
