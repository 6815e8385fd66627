"""Builds Motzkin, makes instances and times the command."""

import json
import os
import subprocess
import time
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
WORK = ROOT / "target/benchmarks"


def build(name: str = "motzkin", *features: str) -> Path:
    """A release build with these features, kept under this name."""
    subprocess.run(["cargo", "build", "--quiet", "--release", "--features", ",".join(features)], cwd=ROOT, check=True)
    WORK.mkdir(parents=True, exist_ok=True)
    binary = WORK / name
    binary.write_bytes((Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release/motzkin").read_bytes())
    binary.chmod(0o755)
    return binary


def instance(binary: Path, name: str) -> Path:
    """A shipped model, or FAMILY-N[-PERCENT or -K] from `motzkin generate` with seed 1."""
    if (shipped := ROOT / f"instances/dc/{name}.toml").exists():
        return shipped
    family, size, *percent = name.split("-")
    path = WORK / (name + {"graph": ".clq", "barrier": ".toml", "cube": ".toml"}.get(family, ".txt"))
    options = [f"--density={int(share) / 100}" for share in percent] + [f"--data={name}.csv"] * (family == "barrier")
    if family in ("tilted", "blocks", "banded", "stable"):
        options = ["-k", *percent]
    subprocess.run([binary, "generate", family, "-n", size, "-o", path, *options], check=True)
    return path


def run(binary: Path, path: Path, *options: str, threads: int = 1, env: dict[str, str] | None = None) -> dict[str, Any]:
    """The result, with `wall` for the whole process's seconds."""
    verb = "clique" if ".clq" in path.suffixes else "solve"
    command = [str(binary), verb, str(path), "--json", "-q", f"--threads={threads}", *options]
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, check=False, env=env)
    return {"wall": time.perf_counter() - started, **json.loads(done.stdout)}


def typical(binary: Path, path: Path, *options: str, env: dict[str, str] | None = None) -> dict[str, Any]:
    """The median of nine runs, or of as many as start within a second."""
    results: list[dict[str, Any]] = []
    while len(results) < 9 and sum(result["wall"] for result in results) < 1:
        results.append(run(binary, path, *options, env=env))
    return sorted(results, key=lambda result: result["wall"])[len(results) // 2]


def metered(binary: Path, path: Path, *options: str, verb: str = "solve") -> dict[str, Any]:
    """The result, with `megabytes` for the peak memory that GNU time reports."""
    command = ["time", "-f", "%M", str(binary), verb, str(path), "--json", "-q", *options]
    done = subprocess.run(command, capture_output=True, check=False)
    return {"megabytes": int(done.stderr.split()[-1]) / 1024, **json.loads(done.stdout)}


def table(header: list[str], rows: list[list[str]]) -> str:
    rule = ["---"] + ["---:"] * (len(header) - 1)
    return "".join("| " + " | ".join(row) + " |\n" for row in [header, rule, *rows])


def publish(page: str, name: str, text: str) -> None:
    """Replaces the part of a page in docs/ between the two comments with this name."""
    path, (opening, closing) = ROOT / "docs" / page, (f"<!-- {name} -->\n", f"<!-- /{name} -->")
    before, rest = path.read_text().split(opening)
    partial = path.with_suffix(".partial")
    partial.write_text(before + opening + text + closing + rest.split(closing)[1])
    partial.replace(path)
    print(text, flush=True)
