import motzkin
import numpy as np
import pandas as pd
import pytest

NAMES = ["bonds", "shares", "gold"]
Q = pd.DataFrame([[4, 1, -2], [1, 3, 0], [-2, 0, 5]], index=NAMES, columns=NAMES)
MIXED = Q.iloc[[1, 0, 2], [2, 0, 1]]
MU = pd.Series({"shares": 2, "gold": 6, "bonds": 1})
CAP = pd.Series({"gold": 0.375, "bonds": np.inf, "shares": 0.25})
TYPO = {"shares": "share"}


@pytest.mark.parametrize("linear", [-MU, -MU.to_frame(), -MU.to_frame().T])
def test_a_linear_term_is_matched_to_a_frame_or_a_file(tmp_path, linear):
    Q.to_csv(tmp_path / "q.csv")
    for source in (Q, MIXED, Q.reset_index(drop=True), Q.T.reset_index(drop=True).T, tmp_path / "q.csv"):
        assert motzkin.solve(source, linear=linear).objective == pytest.approx(-2.575)


def test_labels_that_disagree_are_refused():
    for ask in (motzkin.solve, motzkin.bound, motzkin.copositive):
        with pytest.raises(motzkin.InputError, match="labels disagree.*`share` only in the rows"):
            ask(Q.rename(index=TYPO))
    with pytest.raises(motzkin.InputError, match="`share` only in.*linear"):
        motzkin.solve(Q, linear=MU.rename(TYPO))
    with pytest.raises(motzkin.InputError, match="`gold` repeated"):
        motzkin.solve(Q, linear=MU.rename({"shares": "gold"}))


def test_unrelated_labels_pair_by_position():
    for index in (None, ["p", "q", "r"]):
        assert motzkin.solve(Q, linear=pd.Series([-1, -2, -6], index)).objective == pytest.approx(-2.575)


def test_numbers_as_labels_are_matched_whatever_their_type():
    for index in ([2, 0, 1], [2.0, 0.0, 1.0]):
        linear = pd.Series([-6, -1, -2], index)
        assert motzkin.solve(pd.DataFrame(Q.to_numpy()), linear=linear).objective == pytest.approx(-2.575)


def test_copositivity_matches_rows_to_columns():
    q = pd.DataFrame([[-2, 1], [1, -2]], index=["b", "a"], columns=["a", "b"])
    witness = motzkin.copositive(q).witness
    assert witness.min() > 0 and witness @ q @ witness < 0


@pytest.mark.parametrize("labels", [NAMES, Q.columns, MIXED, MU])
@pytest.mark.parametrize(
    "objective",
    [
        lambda x: motzkin.quad_form(x, MIXED) - MU @ x,
        lambda x: x @ (MIXED @ x) - x @ MU,
        lambda x: motzkin.sum((x @ MIXED - MU) * x),
        lambda x: motzkin.quad_form(x, Q) - motzkin.sum(x @ motzkin.stack(MU[NAMES], MU).T) / 2,
    ],
)
def test_expressions_are_matched_by_label(labels, objective):
    model = motzkin.Model()
    model.minimize(objective(model.simplex("x", 3, labels=labels)))
    result = motzkin.solve(model)
    assert result.objective == pytest.approx(-2.575)
    weights = dict(zip(result.labels["x"], result.x, strict=True))
    assert weights == pytest.approx({"bonds": 0.3, "shares": 0.075, "gold": 0.625}, abs=1e-5)
    assert isinstance(result.x, np.ndarray if labels is NAMES else pd.Series)


@pytest.mark.parametrize(
    ("declare", "expected"),
    [
        (lambda model: model.simplex("x", 3, upper=CAP, labels=NAMES), 3.125),
        (lambda model: model.variable("x", 3, -MU, CAP.clip(0, 1), labels=NAMES), 3.75),
        (lambda model: model.l1_ball("x", 3, 2, labels=NAMES), 12),
        (lambda model: model.hull("x", MIXED, labels=NAMES), 28),
        (lambda model: model.hull("x", MIXED), 28),
    ],
)
def test_every_domain_takes_labels(declare, expected):
    model = motzkin.Model()
    model.maximize(MU @ declare(model))
    assert motzkin.solve(model).objective == pytest.approx(expected, rel=1e-5)


def test_a_model_with_doubtful_labels_is_refused():
    for labels, returns, words in [
        (None, MU, "two orders.*the variable `x`"),
        (NAMES, MU.rename(TYPO), "`share` only in.*constraint 1"),
        (NAMES[:2], MU, "2 labels for 3 entries"),
        ("abc", MU, "must be a list"),
    ]:
        with pytest.raises(motzkin.InputError, match=words):
            model = motzkin.Model()
            x = model.simplex("x", 3, labels=labels)
            model.minimize(motzkin.quad_form(x, Q))
            model.subject_to(returns @ x >= 1)
            motzkin.solve(model)
