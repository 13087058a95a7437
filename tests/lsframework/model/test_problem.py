import pickle

import numpy as np
import pytest
from model_checks import INF, bounds, content, objective
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from lsframework.errors import ModelError
from lsframework.model.problem import Problem, QuadraticConstraint


def example(matrix=np.array):
    return Problem(
        [1, -2],
        Q=matrix([[4, 3], [1, 0]]),
        constant=5,
        bounds=Bounds([-1.5, 0], [2.5, 1e20]),
        constraints=[
            LinearConstraint(matrix([[1, 1], [0, 2]]), [0, -INF], 4),
            QuadraticConstraint(matrix([[0, 6], [0, 2]]), [1, 0], ub=9, name="curve"),
        ],
        sense="max",
        variable_names=["a", "b"],
    )


@pytest.mark.parametrize("matrix", [np.array, sparse.csr_array, sparse.coo_matrix, list])
def test_arrays(matrix):
    assert content(example(matrix)) == (
        "max",
        {"a": 1, "b": -2, "a*a": 2, "a*b": 2, "": 5},
        {
            "c0": (0, {"a": 1, "b": 1}, 4),
            "c1": (-INF, {"b": 2}, 4),
            "curve": (-INF, {"a": 1, "a*b": 3, "b*b": 1}, 9),
        },
        {"a": (-1, 2), "b": (0, INF)},
    )


def test_constraints_as_tuples():
    one = (np.eye(3), [1, 2, 3], 5)
    assert Problem([0, 0, 0], constraints=one).row_lower.tolist() == [1, 2, 3]
    assert Problem([0, 0, 0], constraints=[one] * 3).n_rows == 9


def test_qubo_has_no_half():
    problem = Problem.qubo([[1, 2], [3, -4]])
    assert objective(problem) == {"x0": 1, "x1": -4, "x0*x1": 5}
    assert set(bounds(problem).values()) == {(0, 1)}
    assert objective(Problem.qubo({("u", "v"): 2, ("v", "v"): 1})) == {"v": 1, "u*v": 2}
    assert objective(Problem.qubo({(2, 0): 3})) == {"x0*x2": 3}


def test_category_and_repr():
    curve, line = QuadraticConstraint([[1]], ub=1), ([[1]], 0, 1)
    categories = [
        Problem([1], Q=Q, constraints=row).category
        for Q in ([[1]], None)
        for row in (None, line, curve)
    ]
    assert categories == ["QUBO", "LCQP", "QCQP", "ILP", "ILP", "QCLP"]
    assert "max QCQP, 2 variables (0 binary), 3 rows" in repr(example())


def test_immutable_even_after_pickling():
    copy = pickle.loads(pickle.dumps(example(), protocol=4))
    assert content(copy) == content(example())
    for array in (copy.lower, copy.row_linear.data, copy.row_quadratic.first):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    with pytest.raises(AttributeError, match="immutable"):
        copy.sense = "min"


def test_the_callers_arrays_are_not_shared():
    values = np.ones(1)
    problem = Problem(values, bounds=(values, values), constraints=(values, values, values))
    before = content(problem)
    values[0] = 7
    assert content(problem) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"c": None}, "give c or Q"),
        ({"c": np.eye(2)}, "c must be a vector"),
        ({"c": [1, np.nan]}, r"c\[1\] is nan"),
        ({"c": [1, 1e101]}, "coefficient of x1 in the objective"),
        ({"c": [1, 1j]}, "real numbers"),
        ({"c": ["1", "2"]}, "real numbers"),
        ({"Q": np.eye(3)}, r"Q has shape \(3, 3\)"),
        ({"Q": [[1, 2], [3]]}, "real numbers"),
        ({"Q": [[0, INF], [0, 0]]}, r"Q\[0, 1\] is inf"),
        ({"constant": INF}, "constant"),
        ({"bounds": ([0, 0, 0], 1)}, "bounds.lb has 3 values"),
        ({"bounds": (0, None)}, "bounds.ub holds NaN or None"),
        ({"bounds": (INF, INF)}, "lower bound inf"),
        ({"bounds": [(0, 5), (1, 7)]}, "one pair per variable"),
        ({"constraints": ([[1, 2, 3]], 0, 1)}, r"constraints\[0\].A has 3 columns"),
        ({"constraints": [5]}, "must be a LinearConstraint"),
        ({"integrality": [1, 4]}, "integrality must be"),
        ({"sense": "up"}, "sense must be"),
        ({"variable_names": ["a", "a"]}, "'a' is used twice"),
        ({"variable_names": ["a"]}, "needs 2"),
    ],
)
def test_refusal(arguments, message):
    with pytest.raises(ModelError, match=message):
        Problem(**{"c": [1, 2], **arguments})
