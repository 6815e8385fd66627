"""Installs the package as a new user would, and runs other tests there, outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from conftest import ROOT

SOURCES = {"wheel": os.environ.get("MOTZKIN_WHEEL"), "git": os.environ.get("MOTZKIN_GIT") and f"git+{ROOT.as_uri()}"}


@pytest.mark.parametrize("kind", SOURCES)
def test_a_fresh_environment_has_everything(kind, tmp_path):
    if not SOURCES[kind]:
        pytest.skip(f"MOTZKIN_{kind.upper()} is not set")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env"], check=True)
    scripts = tmp_path / "env/bin"
    install = [sys.executable, "-m", "pip", "--python", scripts / "python", "install", "--quiet", "--no-deps"]
    subprocess.run([*install, SOURCES[kind]], check=True)
    # NumPy, Pyomo and the others are borrowed from here, and come after the environment's own packages.
    (packages,) = (tmp_path / "env/lib").glob("python*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shutil.copytree(Path(__file__).parent, tmp_path / "a/b/tests", ignore=shutil.ignore_patterns("__pycache__"))

    def run(*words):
        done = subprocess.run(
            words, cwd=tmp_path, env={"PATH": f"{scripts}:/usr/bin:/bin"}, capture_output=True, text=True
        )
        return done.returncode, done.stdout + done.stderr

    assert str(packages) in run("python", "-c", "import motzkin; print(motzkin.__file__)")[1]
    (tmp_path / "q.txt").write_text("1 -2\n-2 1\n")
    code, text = run("motzkin", "solve", "q.txt", "--tree", "t.jsonl")
    assert code == 0 and "-0.5 (minimize)" in text
    assert run("python", "-m", "motzkin", "tree", "t.jsonl", "-o", "r.html")[0] == 0 and (tmp_path / "r.html").exists()
    assert run("motzkin", "solve", "missing.txt")[0] == 2
    chosen = "(pyomo or cvxpy or labelled_matrix) and not each_atom"
    code, text = run(
        "python",
        "-m",
        "pytest",
        "-q",
        "-k",
        chosen,
        *(f"a/b/tests/test_{name}.py" for name in ("pyomo", "cvxpy", "models")),
    )
    assert code == 0, text
