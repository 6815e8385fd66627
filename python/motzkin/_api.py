"""The four questions that the solver answers, and the check of an answer."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from . import _arrays, _native, _points
from ._job import FilePath, Job, is_path, warn
from ._model import Model
from ._native import InputError, Overdue
from ._results import Bound, Clique, Copositivity, Found, Result, Verdict


def _labels(source: Any) -> Any:
    return source.columns if _arrays.is_frame(source) else None


def _matrix(source: Any, job: Job) -> _native.Matrix:
    return job.reader.matrix(source) if is_path(source) else _arrays.matrix(source)


def _problem(source: Any, job: Job, maximize: bool | None, linear: Any, constant: float | None) -> _native.Problem:
    terms = labels = None
    if linear is not None:
        given = _points.given(linear, _native.Reader()) if is_path(linear) else [("", *_arrays.vector(linear), None)]
        if len(given) != 1:
            raise InputError("`linear` must be one vector")
        _, terms, labels, _ = given[0]
    if isinstance(source, Model):
        problem = source._native.build(job.settings.get("time_limit"), job.settings.get("memory_limit"))
    elif is_path(source) and labels is None:
        problem = job.reader.problem(source)
    elif _arrays.is_sparse_square(source) and labels is None:
        problem = _native.Problem.sparse(source.shape[0], _arrays.triplets(source))
    else:
        matrix = _matrix(source, job)
        problem = _native.Problem.quadratic(matrix)
        if terms is not None and labels is not None:
            terms = matrix.align(terms, labels)
    is_plain = maximize is None and terms is None and constant is None
    return problem if is_plain else problem.adjusted(maximize, terms, constant)


def solve(
    problem: Any,
    *,
    maximize: bool | None = None,
    linear: Any = None,
    constant: float | None = None,
    start: Any = None,
    client: Any = None,
    part_seconds: float = 1,
    **options: Any,
) -> Result:
    """Finds the global optimum, with a bound that proves it.

    The problem is a `Model`, a file's path, or a matrix Q from NumPy, SciPy or pandas. A matrix means:
    minimise x'Qx + linear'x + constant over the unit simplex. Ctrl-C returns the best point so far.

    With a `dask.distributed` client, the search goes out to its workers in parts of `part_seconds`.

    Options:
        gap, abs_gap: what counts as optimal; by default 1e-6, and a share of the objective's terms at the best point.
        time_limit, node_limit, memory_limit: in seconds, nodes and bytes.
        threads, branching, subdivision, heuristics, seed: as in the command.
        start: a first point: a vector, a mapping of variables, an earlier `Result`, or a file's path.
        solutions: how many distinct good points to keep; see `Result.solutions`.
        progress: True for a live line, or a function that gets a `Progress` often, and returns True to stop.
        tree, tree_vertices: a path for the search log, or True for a temporary one; see `Result.tree`.
        checkpoint, checkpoint_every, resume: paths, and the seconds between checkpoints.
        certificate: a path for a proof that `verify` checks; for standard quadratic programs.
        decimal, header, row_labels, triangle, variable, sheet: these settle an ambiguous file.

    Raises:
        InputError: if the data, a file or an option is wrong.
    """
    job = Job(problem, linear, start, **options)
    point = [] if start is None else _points.given(start, _native.Reader())
    try:
        built = _problem(problem, job, maximize, linear, constant)
    except Overdue as cause:
        missing = job.overdue("sense", "objective", "bound", "gap", "x", "solution", "tree")
        return Result(**missing, labels={}, nodes=0, message=str(cause))
    if client is None:
        job.search.start(point)
        record = job.run(lambda search: search.solve(built))
    else:
        from ._cluster import Coordinator

        record = Coordinator(built, job, client, part_seconds).solve(point)
    warn(record.pop("warnings"))
    values = record.pop("values")
    indices = problem._indices if isinstance(problem, Model) else {"x": (None, _labels(problem))}
    x, solution = _points.shown(values, indices)
    record["solutions"] = [Found(objective, *_points.shown(own, indices)) for objective, own in record["solutions"]]
    labels = {value[0]: value[2] for value in values if value[2]}
    row_labels = {value[0]: value[5] for value in values if value[5]}
    # The constructor of a frozen dataclass would take a sixth of a small solve's time.
    result = object.__new__(Result)
    vars(result).update(record, x=x, solution=solution or None, labels=labels, row_labels=row_labels, tree=job.tree)
    return result


def bound(
    problem: Any,
    relaxation: str = "proposed",
    *,
    maximize: bool | None = None,
    linear: Any = None,
    constant: float | None = None,
    **options: Any,
) -> Bound:
    """Bounds the optimum by one relaxation: "proposed", "tight", "rlt" or "rlt-sdp".

    It takes the problems that `solve` does, and of its options `time_limit`, `threads` and those for files.
    """
    job = Job(problem, linear, **options)
    if job.certificate is not None:
        raise InputError("a relaxation has no certificate; `solve` with a node limit certifies a bound")
    try:
        built = _problem(problem, job, maximize, linear, constant)
    except Overdue as cause:
        return Bound(**job.overdue("sense", "bound"), relaxation=relaxation, message=str(cause))
    record = job.run(lambda search: search.bound(built, relaxation))
    if record.pop("is_enclosed"):
        warn(["the domain has too many vertices to lift, so the bound is looser than the paper's; try 'tight'"])
    return Bound(**record)


def _graph(graph: Any, weight: str | None) -> tuple[_native.Graph, Sequence[Any]]:
    """A graph in memory, and its nodes."""
    if _arrays.is_sparse_square(graph):
        rows, columns = graph.nonzero()
        size = graph.shape[0]
        return _native.Graph([1.0] * size, list(zip(rows.tolist(), columns.tolist(), strict=True))), range(size)
    if not hasattr(graph, "is_directed") or graph.is_directed():
        raise InputError("expected an undirected NetworkX graph, a square SciPy sparse matrix, or a file's path")
    nodes = list(graph)
    places = {node: place for place, node in enumerate(nodes)}
    weights = _arrays.array([graph.nodes[node].get(weight, 1) for node in nodes]).tolist()
    return _native.Graph(weights, [(places[a], places[b]) for a, b in graph.edges()]), nodes


def clique(graph: Any, weight: str | None = "weight", *, complement: bool = False, **options: Any) -> Clique:
    """Finds a clique of the greatest weight, or with `complement` an independent set.

    The graph is an undirected NetworkX graph, a SciPy sparse adjacency matrix, or a file's path. `weight` names
    the nodes' attribute; a node without it weighs 1. The options are those of `solve`, and `format` as in the command.
    """
    job = Job(graph, **options)
    try:
        built, nodes = (job.reader.graph(graph), None) if is_path(graph) else _graph(graph, weight)
    except Overdue:
        return Clique(**job.overdue("tree"), clique=[], weight=0, bound=math.inf, nodes=0)
    record = job.run(lambda search: search.clique(built, complement))
    members = record["clique"]
    record["clique"] = built.names(members) if nodes is None else [nodes[place] for place in members]
    return Clique(**record, tree=job.tree)


def _exact_matrix(source: Any, job: Job) -> _native.ExactMatrix:
    if is_path(source):
        return job.reader.exact_matrix(source)
    if _arrays.is_frame(source):
        source = source.loc[source.columns] if set(source.index) == set(source.columns) else source
    entries = np.array(source.toarray() if hasattr(source, "toarray") else source, object)
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1]:
        raise InputError(f"expected a square matrix, but the shape is {entries.shape}")
    try:
        exact = [Fraction(entry.item() if isinstance(entry, np.generic) else entry) for entry in entries.flat]
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"exact entries must be finite rational numbers: {error}") from None
    return _native.ExactMatrix(len(entries), [str(entry) for entry in exact])


def copositive(matrix: Any, *, exact: bool = False, **options: Any) -> Copositivity:
    """Decides whether x'Qx >= 0 for all x >= 0. It takes the matrices and options that `solve` does.

    With `exact` there is no tolerance. Entries may then be integers of any size, `Fraction`s, `Decimal`s or strings
    such as "1/3". A float stands for the double that it is, so 0.1 is not a tenth.
    """
    job, labels = Job(matrix, **options), _labels(matrix)
    try:
        built = _exact_matrix(matrix, job) if exact else _matrix(matrix, job)
    except Overdue as cause:
        return Copositivity(**job.overdue("copositive", "witness", "tree"), tolerance=0, nodes=0, message=str(cause))
    record = job.run(lambda search: search.copositive(built))
    if record["exact_witness"] is not None:
        record["exact_witness"] = [int(Decimal(weight)) for weight in record["exact_witness"]]
    if record["witness"] is not None:
        record["witness"] = _arrays.labelled(record["witness"], labels)
    return Copositivity(**record, tree=job.tree)


def verify(
    problem: Any,
    certificate: FilePath,
    *,
    linear: Any = None,
    constant: float | None = None,
    weight: str | None = "weight",
    **options: Any,
) -> Verdict:
    """Checks a certificate with no tolerance, and says what it proves.

    The problem is given as it was to `solve`, `clique` or `copositive`; the certificate says which, and has the sense.
    The options are those for files. A file that is no certificate, or a damaged one, may raise `InputError`.
    """
    job, opened = Job(problem, **options), _native.Certificate(certificate)
    if job.settings:
        raise TypeError(f"unknown option '{next(iter(job.settings))}'")
    built: _native.Problem | _native.Graph | _native.ExactMatrix
    if opened.about == "graph":
        built = job.reader.graph(problem) if is_path(problem) else _graph(problem, weight)[0]
    elif opened.about == "exact":
        built = _exact_matrix(problem, job)
    else:
        built = _problem(problem, job, None, linear, constant)
    warn(job.reader.warnings)
    return Verdict(*opened.verify(built))
