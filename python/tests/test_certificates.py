from fractions import Fraction

import motzkin
import networkx as nx
import numpy as np
import pytest
from conftest import enumerated, nowak


def test_an_optimum_is_verified_for_its_own_problem_alone(tmp_path):
    q, c, path = nowak(8, 0.7, 2), np.linspace(-1, 1, 8), tmp_path / "proof"
    result = motzkin.solve(q, linear=c, constant=3, maximize=True, certificate=path)
    verdict = motzkin.verify(q, path, linear=c, constant=3)
    optimum = 3 - enumerated(-q - (c[:, None] + c) / 2)
    assert verdict and "maximum" in verdict.statement
    assert verdict.value <= optimum <= verdict.bound == pytest.approx(result.bound)
    assert not motzkin.verify(q, path, linear=c, constant=3.001)


def test_graphs_and_exact_matrices_are_verified(tmp_path):
    graph, path = nx.karate_club_graph(), tmp_path / "proof"
    motzkin.clique(graph, certificate=path)
    assert motzkin.verify(graph, path).bound == 5
    graph.add_edge(7, 13)
    assert not motzkin.verify(graph, path)
    q = [[Fraction(1, 9), Fraction(-1, 3)], [Fraction(-1, 3), 1]]
    motzkin.copositive(q, exact=True, certificate=path)
    assert motzkin.verify(q, path).statement == "the matrix is copositive"
    q[1][1] -= Fraction(1, 10**30)
    assert not motzkin.verify(q, path)


def test_what_has_no_certificate_says_so(tmp_path):
    model, path = motzkin.Model(), tmp_path / "proof"
    model.maximize(motzkin.sum(motzkin.exp(model.simplex("x", 3))))
    with pytest.raises(motzkin.InputError, match="standard quadratic"):
        motzkin.solve(model, certificate=path)
    with pytest.raises(motzkin.InputError, match="no certificate"):
        motzkin.bound(np.eye(2), certificate=path)
    with pytest.warns(UserWarning, match="no certificate is written"):
        motzkin.copositive([[1, -1], [-1, 1]], exact=True, node_limit=0, certificate=path)
    with pytest.raises(motzkin.InputError, match="cannot read"):
        motzkin.verify(np.eye(2), path)
