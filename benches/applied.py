"""Polynomials and ratios on a simplex: seeded families, how far each method gets, and the manual's triangle."""

import itertools
import json
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import peers
from harness import ROOT, WORK, publish, run, table

CAP = 5.0
SIZES = [3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 30, 50, 100, 200, 500]
Family = Callable[[int, np.random.Generator], tuple[str, dict[str, Any]]]


def mixture(n: int, random: np.random.Generator) -> tuple[str, dict[str, Any]]:
    """A full cubic Scheffé model."""
    pairs = [
        f"x[{i}]*x[{j}]*({random.uniform(-20, 20):.1f} + {random.uniform(-20, 20):.1f}*(x[{i}] - x[{j}]))"
        for i, j in itertools.combinations(range(n), 2)
    ]
    triples = [f"{random.uniform(-60, 60):.1f}*x[{i}]*x[{j}]*x[{k}]" for i, j, k in itertools.combinations(range(n), 3)]
    return f'maximize = "b @ x + sum([{", ".join(pairs + triples)}])"', {"b": random.uniform(5, 12, n)}


def moments(n: int, random: np.random.Generator) -> tuple[str, dict[str, Any]]:
    """Mean, variance, skewness and kurtosis of 40 skewed returns."""
    returns = 0.08 * (random.exponential(size=(40, n)) - 1) * random.choice([-1, 1], n)
    data = {"R": returns - returns.mean(0), "m": random.uniform(0.025, 0.04, n)}
    return 'minimize = "-m @ x + sum(3*(R @ x)^2 - 20*(R @ x)^3 + 14*(R @ x)^4) / 40"', data


def sharpe(n: int, random: np.random.Generator) -> tuple[str, dict[str, Any]]:
    """Three factors, and caps of 2/n."""
    loadings = random.normal(0, 0.1, (n, 3))
    data = {"C": loadings @ loadings.T + np.diag(random.uniform(0.01, 0.04, n)), "m": random.uniform(0.02, 0.12, n)}
    return f'maximize = "(m @ x) / sqrt(quad_form(x, C))"\nsubject_to = ["x <= {2 / n}"]', data


def nrtl(n: int, random: np.random.Generator) -> tuple[str, dict[str, Any]]:
    """The tangent-plane test at equal parts."""
    tau, z = random.uniform(-0.5, 2.5, (n, n)) * (1 - np.eye(n)), np.full(n, 1 / n)
    g = np.exp(-0.3 * tau)
    ratios = (tau * g) @ z / (g @ z)
    mu = np.log(z) + ratios + (z / (g @ z)) @ (g * (tau - ratios[:, None]))
    return 'minimize = "sum(x * (T @ x) / (G @ x)) - sum(entr(x)) - mu @ x"', {"T": tau * g, "G": g, "mu": mu}


def ratios(n: int, random: np.random.Generator) -> tuple[str, dict[str, Any]]:
    """A sum of four ratios of linear functions."""
    return 'minimize = "sum((A @ x) / (B @ x))"', {
        "A": random.uniform(0, 1, (4, n)),
        "B": random.uniform(0.1, 1, (4, n)),
    }


def write(family: Family, n: int, seed: int = 1, domain: str = "simplex = {}") -> Path:
    head, data = family(n, np.random.default_rng(seed))
    path = WORK / f"{family.__name__}-{n}.toml"
    entries = "".join(f"{name} = {np.round(value, 6).tolist()}\n" for name, value in data.items())
    path.write_text(f"{head}\n[variables]\nx = {{ {domain.format(n)} }}\n[data]\n{entries}")
    return path


def timing(binary: Path, method: str, path: Path) -> peers.Timing | None:
    if method == "SCIP":
        return peers.isolated(peers.scip, path, CAP)
    result = run(binary, path, f"--subdivision={method}", f"--time-limit={CAP}")
    return peers.Timing(result["seconds"], result["status"] == "optimal", result["objective"])


def applied(binary: Path) -> None:
    methods, rows = ["auto", "simplex", "cell", "SCIP"], []
    for family in (mixture, moments, sharpe, nrtl, ratios):
        going = list(methods)
        for n in SIZES:
            if not going:
                break
            path = write(family, n)
            timings = {method: timing(binary, method, path) for method in going}
            solved = {method: each for method, each in timings.items() if each and each.solved}
            for a, b in itertools.combinations(solved.values(), 2):
                assert math.isclose(a.objective or 0, b.objective or 0, rel_tol=1e-3, abs_tol=1e-4), path
            cells = [f"{solved[m].seconds:.3f}" if m in solved else "open" if m in going else "" for m in methods]
            if len(solved) < len(going) or n in (3, 6, 10, 20, 100, SIZES[-1]):
                rows.append([family.__name__, str(n), *cells])
            going = list(solved)
    publish("benchmarks.md", "applied", table(["Family", "n", "`auto`", "`simplex`", "`cell`", "SCIP"], rows))


def triangle(binary: Path) -> None:
    """Draws the leaves of the search on the manual's NRTL example."""
    path, log = WORK / "nrtl.toml", WORK / "nrtl.jsonl"
    path.write_text(re.findall("```toml\n(.*?)```", (ROOT / "docs/applications.md").read_text(), re.DOTALL)[-1])
    result = run(binary, path, "--subdivision=simplex", f"--tree={log}")
    corners, matrices = np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]]), {None: np.eye(3)}
    figure, panel = plt.subplots(figsize=(4.6, 4.2), layout="constrained")
    for node in (line for line in map(json.loads, log.read_text().splitlines()) if line["event"] == "node"):
        matrix = matrices[node["id"]] = matrices[node["parent"]].copy()
        if node["parent"] is not None:
            matrix[node["index"]] = node["region"]["vertex"]
        if node["fate"] != "branched":
            panel.fill(*(matrix @ corners).T, facecolor="#e4edf5", edgecolor="#31404d", linewidth=0.4)
    for point, label, marker in [([0.4, 0.4, 0.2], "z", "o"), (result["solution"]["x"], "the optimum", "*")]:
        panel.plot(*(np.array(point) @ corners), marker, markersize=9, label=label)
    for (x, y), name in zip(corners, result["labels"]["x"], strict=True):
        panel.text(x, y + (0.02 if y else -0.05), name, horizontalalignment="center")
    panel.set(aspect="equal")
    panel.axis("off")
    panel.legend(frameon=False)
    plt.rcParams["svg.fonttype"] = "none"
    figure.savefig(ROOT / "docs/images/nrtl.svg", metadata={"Date": None, "Creator": None})
