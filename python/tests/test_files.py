"""Files as other programs write them."""

import bz2
import gzip
import io
import lzma
import math
import re
import struct
import tarfile
import zipfile

import highspy
import motzkin
import networkx as nx
import numpy as np
import openpyxl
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
    for ending, library in {"gz": gzip, "xz": lzma, "bz2": bz2, "zst": zstandard}.items():
        path = tmp_path / f"p.lp.{ending}"
        for padding in (0, 512):
            path.write_bytes(library.compress(text[:9]) + library.compress(text[9:]) + bytes(padding))
            assert motzkin.solve(path).objective == 7
        for damaged in (library.compress(text)[:-5], library.compress(text) + b"and something else"):
            path.write_bytes(damaged)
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


@pytest.mark.parametrize("mode", ["", "gz", "xz"])
@pytest.mark.parametrize("dialect", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
def test_the_only_file_of_a_tar_archive_is_read(tmp_path, mode, dialect):
    folder, path = tmp_path / ("long name " * 12), tmp_path / f"q.tar.{mode}"
    folder.mkdir()
    scipy.io.mmwrite(folder / "q.mtx", Q)
    (folder / "._q.mtx").write_bytes(b"\0")
    with tarfile.open(path, f"w:{mode}", format=dialect) as archive:
        archive.add(folder, folder.name)
    assert motzkin.solve(path).objective == pytest.approx(LEAST)
    with tarfile.open(path, f"w:{mode}", format=dialect) as archive:
        archive.add(folder / "q.mtx", "q.mtx")
        archive.add(folder / "q.mtx", "b.mtx")
    with pytest.raises(motzkin.InputError, match="several files .`q.mtx`, `b.mtx`"):
        motzkin.solve(path)


def repack(path, rename=str, edit=lambda text: text):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in members.items():
            archive.writestr(rename(name), edit(text))


def write_xlsx(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return book


def write_ods(path, *tables):
    hidden = '<style:style style:name="hidden"><style:table-properties table:display="false"/></style:style>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f"<office:body>{hidden}{''.join(tables)}</office:body>")


def padded_table(rows, attributes='table:name="Q"'):
    """Excel and LibreOffice fill a sheet up with empty cells. A text is a cell's XML."""
    empty = '<table:table-cell table:number-columns-repeated="16000"/>'
    number = '<table:table-cell office:value-type="float" office:value="{}"><text:p>###</text:p></table:table-cell>'
    lines = ["".join(cell if isinstance(cell, str) else number.format(cell) for cell in row) for row in rows]
    body = "".join(f"<table:table-row>{line}{empty}</table:table-row>" for line in lines)
    padding = f'<table:table-row table:number-rows-repeated="1048000">{empty}</table:table-row>'
    return f"<table:table {attributes}>{body}{padding}</table:table>"


def test_a_padded_sheet_and_the_only_visible_one_are_read(tmp_path):
    ods, xlsx = tmp_path / "q.ods", tmp_path / "q.xlsx"
    write_ods(ods, padded_table([[7]], 'table:name="lists" table:style-name="hidden"'), padded_table(Q))
    book = write_xlsx(xlsx, Q.tolist())
    book.create_sheet("lists").append([7])
    book["lists"].sheet_state = "veryHidden"
    book.save(xlsx)
    for path in (ods, xlsx):
        for _ in range(2):
            assert motzkin.solve(path).objective == pytest.approx(LEAST)
            assert motzkin.solve(path, sheet="lists").objective == 7
            repack(path, rename=lambda name: name.replace("/", "\\"))


def test_a_formula_gives_its_stored_value_or_is_named(tmp_path):
    ods, xlsx = tmp_path / "q.ods", tmp_path / "q.xlsx"
    formula = '<table:table-cell table:formula="of:=1/4"{}</table:table-cell>'.format
    # The last formula gives an empty text.
    write_ods(ods, padded_table([[4, 1], [1, formula(' office:value="0.25">'), formula("><text:p/>")]]))
    assert motzkin.solve(ods).objective == 0.25
    write_ods(ods, padded_table([[4, 1], [1, formula(">")]]))
    with pytest.raises(motzkin.InputError, match="cell B2 of the sheet `Q` has no stored value; recalculate"):
        motzkin.solve(ods)
    # openpyxl stores nothing, and XlsxWriter a zero.
    for stored in ("<v></v>", "<v>0</v>", "<v>0.25</v>"):
        write_xlsx(xlsx, [[None] * 26 + row for row in ([4, 1], [1, "=1/4"])])
        repack(xlsx, edit=lambda text, stored=stored: re.sub("</f><v ?(/>|></v>)", f"</f>{stored}", text))
        if "0.25" in stored:
            assert motzkin.solve(xlsx).objective == 0.25
        else:
            with pytest.raises(motzkin.InputError, match="cell AB2 of the sheet `Sheet` has no stored value"):
                motzkin.solve(xlsx)


@pytest.mark.parametrize("ending", ["xlsx", "ods"])
def test_dates_are_labels_and_truth_values_are_entries(tmp_path, ending):
    path, dates = tmp_path / f"book.{ending}", ["2024-01-31", "2024-02-29", "2024-03-31 12:30:00"]
    pd.DataFrame(Q, *[pd.to_datetime(dates, format="ISO8601")] * 2).to_excel(path)
    assert motzkin.solve(path).labels["x"] == dates
    pd.DataFrame(~np.eye(3, dtype=bool)).to_excel(path, header=False, index=False)
    assert motzkin.clique(path).clique == [1, 2, 3]


@pytest.mark.filterwarnings("ignore:.*is ignored")
@pytest.mark.parametrize("ending", ["csv", "xlsx", "ods"])
@pytest.mark.parametrize("options", [{}, {"index": False}, {"startrow": 2, "startcol": 1}])
def test_an_edge_list_from_pandas_is_the_graph(tmp_path, ending, options):
    graph, path = nx.gnp_random_graph(12, 0.5, 3), tmp_path / f"g.{ending}"
    frame = nx.to_pandas_edgelist(graph, "u", "v").assign(weight=0.5)
    frame.to_csv(path, index=options.get("index", True)) if ending == "csv" else frame.to_excel(path, **options)
    assert_same(path, graph)


def assert_same(path, graph):
    for complement in (False, True):
        found = motzkin.clique(path, complement=complement)
        inside = nx.Graph((nx.complement(graph) if complement else graph).subgraph(found.clique))
        assert inside.number_of_edges() == math.comb(len(found.clique), 2)
        assert found.weight == motzkin.clique(graph, complement=complement).weight


@pytest.mark.filterwarnings("ignore:.*weighted")
@pytest.mark.parametrize("size", [1, 2, 4, 8, 16, 17, 62, 63, 70])
def test_graphs_as_networkx_writes_them(tmp_path, size):
    graph = nx.gnp_random_graph(size, 0.4, size)
    for write in (nx.write_graph6, nx.write_sparse6, nx.write_gml, nx.write_graphml):
        write(graph, tmp_path / "g")
        assert_same(tmp_path / "g", graph)
    graph = nx.relabel_nodes(graph, lambda k: f'"Zoë" & <{k}>')
    nx.set_node_attributes(graph, {node: [1, 2.5, 3, 4.5][k % 4] for k, node in enumerate(graph) if k % 3}, "weight")
    nx.set_edge_attributes(graph, 9, "weight")
    for write, ending in [(nx.write_gml, "gml.gz"), (nx.write_graphml, "graphml")]:
        write(graph, tmp_path / f"g.{ending}")
        assert_same(tmp_path / f"g.{ending}", graph)


def test_a_logical_sparse_matrix_is_read_however_its_bytes_are_tagged(tmp_path):
    graph, stream = nx.cycle_graph(4), io.BytesIO()
    graph.add_edge(1, 3)
    scipy.io.savemat(stream, {"A": nx.to_scipy_sparse_array(graph).astype(bool)})
    values = struct.pack("<II", 2, 10) + b"\1" * 10
    assert values in stream.getvalue()
    # MATLAB calls the bytes doubles.
    for tag in (b"\2", b"\11"):
        (tmp_path / "g.mat").write_bytes(stream.getvalue().replace(values, tag + values[1:]))
        assert motzkin.clique(tmp_path / "g.mat").clique in ([1, 2, 4], [2, 3, 4])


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
