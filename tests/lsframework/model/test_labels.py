import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_checks import content

from lsframework import ModelError, Problem, QuadraticConstraint

CROPS, LIMITS = ["oats", "barley", "flax"], ["water", "land"]
C = pd.Series([1, 2, 3], CROPS)
Q = pd.DataFrame(np.arange(9).reshape(3, 3) ** 2, CROPS, CROPS)
A = pd.DataFrame([[4, 5, 6], [7, 8, 9]], LIMITS, CROPS)
SIDE = pd.Series([20, 30], LIMITS)


def farm(arrange, **names):
    rows = [(arrange(A), arrange(-SIDE), arrange(SIDE))]
    rows += [
        ([arrange(C), arrange(2 * C)], 0, 9),
        QuadraticConstraint(arrange(Q), arrange(C), ub=5),
    ]
    bounds = arrange(-C), arrange(3 * C)
    return Problem(arrange(C), Q=arrange(Q), bounds=bounds, constraints=rows, **names)


@settings(max_examples=20)
@given(st.randoms())
def test_the_order_of_labels_does_not_matter(random):
    def shuffled(table):
        return table.iloc[tuple(random.sample(range(size), size) for size in table.shape)]

    names = {"variable_names": CROPS, "row_names": [*LIMITS, "p", "q", "r"]}
    assert content(farm(shuffled, **names)) == content(farm(np.asarray, **names))


@pytest.mark.parametrize("names", [None, ["u", "v", "w"]])
@pytest.mark.parametrize("labels", [CROPS, [0, 1, 2], [2, 0, 1]])
def test_without_fitting_names_the_first_labels_give_the_order(names, labels):
    c, q = C.set_axis(labels), Q.set_axis(labels).set_axis(labels, axis=1)
    problem = Problem(c, Q=q.iloc[::-1, [1, 0, 2]], bounds=(0, c[::-1]), variable_names=names)
    plain = Problem(c.values, Q=q.values, bounds=(0, c.values), variable_names=names)
    assert content(problem) == content(plain)
    assert problem.evaluate(c[::-1]) == plain.evaluate(c.values)


@pytest.mark.parametrize("labels", [["x1", "x2", "x3"], ["x2", "x0", "x1"]])
def test_labels_that_look_like_the_default_names_become_the_names(labels):
    c = C.set_axis(labels)
    problem = Problem(c, bounds=(0, c[::-1]))
    assert (list(problem.variable_names), problem.upper.tolist()) == (labels, [1, 2, 3])
    assert problem.evaluate(c[::-1]).objective == 14


def test_a_square_table_with_labels_on_one_side():
    problem = Problem(C[::-1], Q=Q.reset_index(drop=True))
    assert content(problem) == content(Problem(C.values[::-1], Q=Q.values[::-1, ::-1]))


def test_qubo():
    point = {"flax": 1, "oats": 1, "barley": 0}
    for table in (Q[CROPS[::-1]], Q.stack()[::-1]):
        assert Problem.qubo(table).evaluate(point).objective == 0 + 4 + 36 + 64


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"Q": Q.rename(columns={"flax": "hemp"})}, "of Q do not match those of c: 'hemp' is unkn"),
        ({"bounds": (0, C[:1])}, "bounds.ub .* 'barley' is missing"),
        ({"bounds": (0, C.iloc[[0, 1, 2, 2]])}, "'flax' is repeated"),
        ({"variable_names": ["flax", "oats", "hemp"]}, "of c do not match the names"),
        ({"constraints": (A, 0, SIDE.set_axis(["land", "air"]))}, r"\[0\].ub .* 'air' is unknown"),
    ],
)
def test_labels_that_differ_are_refused(arguments, message):
    with pytest.raises(ModelError, match=message):
        Problem(C, **arguments)
