import pickle
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

from lsframework import Model, ModelError, Problem, solve
from lsframework.running.start import starting_point

MODEL = Model()
WHEAT, RYE = MODEL.integer("wheat", ub=9), MODEL.integer("rye", ub=9)
SILO = MODEL.integers("silo", (1, 2), ub=9)
MODEL.maximize(1000 * WHEAT + 100 * RYE + 10 * SILO[0, 0] + SILO[0, 1])
PROBLEM = MODEL.to_problem()
VALUES = {"silo(0,1)": 4, "rye": 2, "wheat": 1, "silo(0,0)": 3}
BY_VARIABLE = {SILO[0, 1]: 4, RYE: 2, WHEAT: 1, SILO[0, 0]: 3}
FORMS = {
    "variables": lambda: BY_VARIABLE,
    "an array for a name": lambda: {"silo": [[3, 4]], "rye": 2, WHEAT: 1},
    "pairs": lambda: list(VALUES.items()),
    "items": BY_VARIABLE.items,
    "zip": lambda: zip(VALUES, VALUES.values()),
    "values and labels": lambda: (np.array([list(VALUES.values())]), list(VALUES)),
    "series": lambda: pd.Series(VALUES),
    "nullable series": lambda: pd.Series(VALUES, dtype="Int64"),
    "series of variables": lambda: pd.Series(BY_VARIABLE),
    "unlabelled series": lambda: pd.Series([1, 2, 3, 4]),
    "column": lambda: pd.Series(VALUES).to_frame(),
    "row": lambda: pd.DataFrame([VALUES]),
    "two columns": lambda: pd.DataFrame(VALUES.items()),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(form):
    assert PROBLEM.evaluate(FORMS[form]()).objective == 1234
    assert starting_point(PROBLEM, FORMS[form]()).tolist() == [1, 2, 3, 4]


def test_results_and_solutions_go_by_name():
    seen = []
    result = solve(PROBLEM, initial=VALUES, max_steps=0, callback=seen.append, jit=False)
    other = Problem([1, 10, 100, 1000], variable_names=PROBLEM.variable_names[::-1])
    assert other.evaluate(result).objective == other.evaluate(seen[0]).objective == 1234
    assert starting_point(other, result).tolist() == [4, 3, 2, 1]
    with pytest.raises(ModelError, match="no solution: its status is infeasible"):
        other.evaluate(solve(Problem([1], bounds=(2, 1))))


def test_only_a_start_may_leave_variables_open():
    some = pd.Series({"rye": 2, "wheat": pd.NA}, dtype="Int64")
    assert starting_point(PROBLEM, some).tolist() == [0, 2, 0, 0]
    with pytest.raises(ModelError, match=r"no value for 'wheat' \(and 2 more\)"):
        PROBLEM.evaluate(some)


@pytest.mark.parametrize(
    ("point", "message"),
    [
        (pd.Series({"weat": 1}), "'weat', which is no variable. Did you mean 'wheat'"),
        (pd.Series([4, 3, 2, 1]).sort_values(), "'3', which is no variable"),
        ({"rye": 1, RYE: 2}, "'rye' has a second, different value"),
        ({"rye": "two"}, "'rye' are not numbers"),
        ({"silo": [3, 4]}, r"'silo\(0\)', which is no variable"),
        (pd.DataFrame([VALUES, VALUES]), "is no point"),
    ],
)
def test_refusal(point, message):
    with pytest.raises(ModelError, match=message):
        starting_point(PROBLEM, point)


def test_a_named_tuple_goes_by_name():
    problem = Problem([1, 10], variable_names=["a", "b"])
    assert problem.evaluate(namedtuple("Point", "b a")(3, 4)).objective == 34


def test_numbers_are_labels_or_else_the_positions_of_unnamed_variables():
    labelled = Problem([1, 10], variable_names=["1", "0"])
    for point in ({0: 3, 1: 4}, {np.int8(0): 3, 1.0: 4}, pd.Series([3, 4])):
        assert labelled.evaluate(point).objective == 34
        assert Problem([1, 10]).evaluate(point).objective == 43


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_the_samples_of_dimod(vartype):
    dimod = pytest.importorskip("dimod")
    labels = [("k", np.int64(2)), 5, frozenset("z"), 0]
    bqm = dimod.BQM(dict(zip(labels, [1, -2, 4, -8])), {(5, 0): 0.5}, 3, vartype)
    problem = pickle.loads(pickle.dumps(Problem.from_dimod(bqm)))
    samples = dimod.ExactSolver().sample(bqm)
    for row in samples.data():
        plain = {("k", 2) if isinstance(k, tuple) else k: v for k, v in row.sample.items()}
        for form in (row, row.sample, plain, pd.Series(plain)):
            point = problem.evaluate(form)
            assert (point.objective, point.feasible) == (row.energy, True)
    for form in (samples, samples.change_vartype("SPIN", inplace=False)):
        assert problem.evaluate(form).objective == samples.first.energy
    assert not problem.evaluate([-1, 1, 1, 1]).feasible


def test_a_sample_set_stands_for_its_best_feasible_sample():
    dimod = pytest.importorskip("dimod")
    level, cqm = dimod.Integer("level", lower_bound=-3, upper_bound=3), dimod.CQM()
    cqm.set_objective(level + 2 * dimod.Spin("s"))
    cqm.add_constraint(level >= -1)
    samples = dimod.ExactCQMSolver().sample_cqm(cqm)
    assert Problem.from_dimod(cqm).evaluate(samples).objective == -3
