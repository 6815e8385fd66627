#!/usr/bin/env python3
"""Times each reader at one size and at ten times that, and rewrites one table of docs/benchmarks.md."""

import bz2
import gzip
import lzma
import math
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas
import scipy.io
import scipy.sparse
from harness import WORK, build, metered, publish, table

ENTRIES = 100_000
Writer = Callable[[Path, int], object]


def dense(count: int) -> Any:
    """A symmetric matrix with this many entries, whose first is its least."""
    entries = np.random.default_rng(1).random((math.isqrt(count),) * 2).round(6)
    entries[0, 0] = -1
    return (entries + entries.T).round(6)


def frame(count: int) -> Any:
    names = [f"a{k}" for k in range(math.isqrt(count))]
    return pandas.DataFrame(dense(count), names, names)


def band(count: int) -> Any:
    return scipy.sparse.diags([0.5, 2.0, 0.5], [-1, 0, 1], (count // 3,) * 2, "csr")


def lines(make: Callable[[int], Iterator[str]]) -> Writer:
    """A model of a third as many variables: minimise the sum of x[k] x[k + 1], where the sum of all is 1."""
    return lambda path, count: path.write_text("\n".join(make(count // 3)) + "\n")


def lp(size: int) -> Iterator[str]:
    yield from ["min", "[", *(f"+ 2 x{k} * x{k + 1}" for k in range(size - 1)), "]/2", "st"]
    yield from [*(f"+ x{k}" for k in range(size)), "= 1", "end"]


def mps(size: int) -> Iterator[str]:
    yield from ["NAME", "ROWS", " N cost", " E sum", "COLUMNS", *(f" x{k} sum 1" for k in range(size))]
    yield from ["RHS", " rhs sum 1", "QUADOBJ", *(f" x{k} x{k + 1} 1" for k in range(size - 1)), "ENDATA"]


def qplib(size: int) -> Iterator[str]:
    yield from ["path", "QCL", "minimize", f"{size}", "1", f"{size - 1}", *(f"{k} {k + 1} 2" for k in range(1, size))]
    yield from ["0", "0", "0", f"{size}", *(f"1 {k + 1} 1" for k in range(size))]
    yield from ["1e30", "1", "0", "1", "0", "0", "0", "1", "0", "0", "0", "0", "0", "0", "0", "0", "0"]


def nl(size: int) -> Iterator[str]:
    yield from ["g3 1 1 0", f"{size} 1 1 0 1", "0 1", "0 0", f"0 {size} 0", "0 0 0 1", "0 0 0 0 0", f"{size} 0", "0 0"]
    yield from [
        "0 0 0 0 0",
        "C0",
        "n0",
        "O0 0",
        "o54",
        f"{size - 1}",
        *(f"o2\nv{k}\nv{k + 1}" for k in range(size - 1)),
    ]
    yield from ["r", "4 1", "b", *["2 0"] * size, f"J0 {size}", *(f"{k} 1" for k in range(size))]


def toml(path: Path, count: int) -> None:
    head = f'minimize = "quad_form(x, Q)"\nvariables.x.simplex = {math.isqrt(count)}\n'
    path.write_text(f"{head}data.Q = {dense(count).tolist()}\n")


def graph(head: str, edge: str) -> Writer:
    def write(path: Path, count: int) -> None:
        ends = np.random.default_rng(1).integers(1, count // 5, (count, 2))
        np.savetxt(path, ends, edge, header=head.format(count // 5, count), comments="")

    return write


def metis(path: Path, count: int) -> None:
    rows = (f"{(k - 1) % count + 1} {(k + 1) % count + 1}\n" for k in range(count))
    path.write_text(f"{count} {count}\n" + "".join(rows))


def packed(compress: Callable[[bytes], bytes]) -> Writer:
    return lambda path, count: path.write_bytes(compress(frame(count).to_csv().encode()))


WRITERS: dict[str, Writer] = {
    "plain.txt": lambda path, count: np.savetxt(path, dense(count), "%g"),
    "labelled.csv": lambda path, count: frame(count).to_csv(path),
    "labelled.csv.gz": packed(gzip.compress),
    "labelled.csv.xz": packed(lambda text: lzma.compress(text, preset=1)),
    "labelled.csv.bz2": packed(bz2.compress),
    "labelled.xlsx": lambda path, count: frame(count).to_excel(path),
    "labelled.ods": lambda path, count: frame(count // 10).to_excel(path),
    "dense.npy": lambda path, count: np.save(path, dense(count)),
    "dense.mat": lambda path, count: scipy.io.savemat(path, {"Q": dense(count)}, do_compression=True),
    "sparse.mtx": lambda path, count: scipy.io.mmwrite(path, band(count)),
    "sparse.npz": lambda path, count: scipy.sparse.save_npz(path, band(count)),
    "sparse.mat": lambda path, count: scipy.io.savemat(path, {"Q": band(count)}),
    "model.lp": lines(lp),
    "model.mps": lines(mps),
    "model.qplib": lines(qplib),
    "model.nl": lines(nl),
    "model.toml": toml,
    "graph.clq": graph("p edge {} {}", "e %d %d"),
    "graph.edges": graph("# {} {}", "v%d v%d"),
    "graph.metis": metis,
}


def measure(binary: Path, path: Path) -> tuple[float, float]:
    """The least seconds of three before the search begins, and the peak megabytes."""
    rounds, verb = [], "clique" if path.stem == "graph" else "solve"
    for _ in range(3):
        started = time.perf_counter()
        result = metered(binary, path, "--node-limit=0", "--no-heuristics", "--threads=1", verb=verb)
        rounds.append((time.perf_counter() - started - result["seconds"], result["megabytes"]))
    return min(rounds)


def main() -> None:
    binary, rows = build(), []
    for name, write in WRITERS.items():
        path, figures = WORK / name, []
        for count in (ENTRIES, 10 * ENTRIES):
            write(path, count)
            figures.append(measure(binary, path))
        (small_time, small_peak), (seconds, peak) = figures
        sizes = [f"{path.stat().st_size / 1e6:.1f}", f"{seconds:.2f}", f"{peak:.0f}"]
        rows.append([name, *sizes, f"{seconds / small_time:.1f}", f"{peak / small_peak:.1f}"])
        path.unlink()
    publish(
        "benchmarks.md", "readers", table(["File", "MB", "Seconds", "Peak MB", "Time grew by", "Memory grew by"], rows)
    )


if __name__ == "__main__":
    main()
