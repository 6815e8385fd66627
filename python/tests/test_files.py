"""Files as other programs write them."""

import bz2
import lzma
import zipfile

import highspy
import motzkin
import numpy as np
import pandas as pd
import pulp
import pyomo.environ as pyo
import pyscipopt
import pytest
import scipy.io
import scipy.sparse
import zstandard

Q = np.array([[4.0, 1, -2], [1, 3, 0], [-2, 0, 5]])
LEAST = 1.075


def test_compressed_files_read_like_plain_ones_and_damaged_ones_are_refused(tmp_path):
    text = b"Maximize\n x\nBounds\n x <= 7\nEnd\n"
    for ending, compress in [("xz", lzma.compress), ("bz2", bz2.compress), ("zst", zstandard.compress)]:
        path = tmp_path / f"p.lp.{ending}"
        path.write_bytes(compress(text[:9]) + compress(text[9:]))
        assert motzkin.solve(path).objective == 7
        path.write_bytes(compress(text)[:-5])
        with pytest.raises(motzkin.InputError, match="cannot read"):
            motzkin.solve(path)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("folder/p.lp", text)
        archive.writestr("__MACOSX/folder/._p.lp", b"\0")
    assert motzkin.solve(tmp_path / "a.zip").objective == 7
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("other.lp", text)
    with pytest.raises(motzkin.InputError, match="several files"):
        motzkin.solve(tmp_path / "a.zip")


@pytest.mark.parametrize("ending", ["xlsx", "ods"])
def test_a_sheet_of_a_workbook_is_read_with_its_labels(tmp_path, ending):
    path, labels = tmp_path / f"book.{ending}", ["#1", "a, b", 'c "d"']
    frame = pd.DataFrame(Q, labels, labels)
    frame.iloc[::-1].to_excel(path, startrow=2, startcol=1)
    with pytest.warns(UserWarning, match="another order"):
        result = motzkin.solve(path)
    assert result.objective == pytest.approx(LEAST) and result.labels["x"] == labels
    with pd.ExcelWriter(path) as book:
        frame.to_excel(book, sheet_name="risk")
        pd.DataFrame(Q / 1000).to_excel(book, sheet_name="small", header=False, index=False)
    assert motzkin.solve(path, sheet="small").objective == pytest.approx(LEAST / 1000)
    for options, words in [({}, "--sheet"), ({"sheet": "Risk"}, "`risk`, `small`")]:
        with pytest.raises(motzkin.InputError, match=words):
            motzkin.solve(path, **options)


def test_numbers_pasted_into_a_workbook_as_text_are_read(tmp_path):
    pd.DataFrame([[1, "\u22122"], ["-2\xa0", "1"]]).to_excel(tmp_path / "q.xlsx", header=False, index=False)
    assert motzkin.solve(tmp_path / "q.xlsx").objective == pytest.approx(-0.5)


@pytest.mark.filterwarnings("ignore:.*is read")
@pytest.mark.parametrize("compressed", [False, True])
def test_dense_and_sparse_arrays_are_found_among_other_variables(tmp_path, compressed):
    npz, mat = tmp_path / "q.npz", tmp_path / "q.mat"
    save = np.savez_compressed if compressed else np.savez
    for arrays in ({"Q": Q}, {"n": 3, "Q": Q, "names": np.array(["a", "b", "c"])}):
        save(npz, **arrays)
        assert motzkin.solve(npz).objective == pytest.approx(LEAST)
    save(npz, Q=Q, R=2 * Q)
    assert motzkin.solve(npz, variable="R").objective == pytest.approx(2 * LEAST)
    for matrix, least in [(Q, LEAST), (scipy.sparse.eye_array(100_000), 1e-5)]:
        for layout in ("csr", "csc", "coo"):
            scipy.sparse.save_npz(npz, scipy.sparse.coo_array(matrix).asformat(layout), compressed)
            assert motzkin.solve(npz).objective == pytest.approx(least)
        scipy.io.savemat(mat, {"n": 3, "Q": scipy.sparse.csc_array(matrix)}, do_compression=compressed)
        assert motzkin.solve(mat).objective == pytest.approx(least)
    for other, words in [({"Q": Q}, "--variable"), (scipy.sparse.csc_array(1j * Q), "complex")]:
        scipy.io.savemat(mat, {"n": 3, "data": other}, do_compression=compressed)
        with pytest.raises(motzkin.InputError, match=words):
            motzkin.solve(mat)


def draw(seed):
    """Bounds, rows that the middle of the box meets, costs, and whether to maximise."""
    random = np.random.default_rng(seed)
    low = random.integers(-3, 2, 4).astype(float)
    high, rows = low + random.integers(1, 5, 4), random.integers(-3, 4, (3, 4)) + np.eye(3, 4) / 2
    sides = rows @ (low + high) / 2 + [0, 1, -1]
    return low.tolist(), high.tolist(), rows.tolist(), sides.tolist(), random.normal(size=4).round(2).tolist(), seed % 2


def linear(coefficients, x):
    return sum(a * entry for a, entry in zip(coefficients, x, strict=True) if a)


def constraints(rows, sides, x):
    return [linear(rows[0], x) == sides[0], linear(rows[1], x) <= sides[1], linear(rows[2], x) >= sides[2]]


def by_highs(seed, folder):
    low, high, rows, sides, costs, maximize = draw(seed)
    model = highspy.Highs()
    model.silent()
    x = [model.addVariable(*ends) for ends in zip(low, high, strict=True)]
    model.addConstrs(constraints(rows, sides, x))
    (model.maximize if maximize else model.minimize)(linear(costs, x) + 2)
    for name in ("p.lp", "p.mps"):
        model.writeModel(str(folder / name))
    return model.getObjectiveValue()


def by_scip(seed, folder):
    low, high, rows, sides, costs, maximize = draw(seed)
    model = pyscipopt.Model()
    model.hideOutput()
    x = [model.addVar(lb=a, ub=b) for a, b in zip(low, high, strict=True)]
    model.addConss(constraints(rows, sides, x))
    top = model.addVar(lb=-50, ub=50)
    model.addCons(top == x[0] * x[1] - x[2] * x[2])
    model.setObjective(linear(costs, x) + top + 2, "maximize" if maximize else "minimize")
    for name in ("p.lp", "p.mps", "p.nl", "binary.nl"):
        model.setParam("reading/nlreader/binary", name == "binary.nl")
        model.writeProblem(str(folder / name), verbose=False)
    model.optimize()
    return model.getObjVal()


def by_pyomo(seed, folder):
    low, high, rows, sides, costs, maximize = draw(seed)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), bounds=lambda _, i: (low[i], high[i]))
    x, model.rows = list(model.x.values()), pyo.ConstraintList()
    for row in constraints(rows, sides, x):
        model.rows.add(row)
    model.cost = pyo.Objective(expr=linear(costs, x) + 2, sense=pyo.maximize if maximize else pyo.minimize)
    for name in ("p.lp", "p.mps", "p.nl"):
        model.write(str(folder / name))
    pyo.SolverFactory("highs").solve(model)
    return pyo.value(model.cost)


def by_pulp(seed, folder):
    low, high, rows, sides, costs, maximize = draw(seed)
    model = pulp.LpProblem("p", pulp.LpMaximize if maximize else pulp.LpMinimize)
    x = [model.add_variable(f"x{i}", low[i], high[i]) for i in range(4)]
    model += linear(costs, x)
    for row in constraints(rows, sides, x):
        model += row
    model.writeLP(str(folder / "p.lp"))
    model.writeMPS(str(folder / "p.mps"))
    model.solve(pulp.HiGHS(msg=False))
    return pulp.value(model.objective)


@pytest.mark.parametrize("write", [by_highs, by_scip, by_pyomo, by_pulp])
@pytest.mark.parametrize("seed", range(8))
def test_models_give_their_writers_optimum_in_each_format(tmp_path, write, seed):
    optimum = write(seed, tmp_path)
    paths = [path for path in tmp_path.iterdir() if path.suffix in (".lp", ".mps", ".nl")]
    assert len(paths) >= 2
    for path in paths:
        result = motzkin.solve(path)
        assert result.status == "optimal" and result.objective == pytest.approx(optimum, abs=1e-4), path.name
