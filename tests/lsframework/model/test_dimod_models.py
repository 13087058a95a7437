import itertools

import pytest
from model_checks import INF, bounds, objective, rows

from lsframework.errors import ModelError
from lsframework.model.problem import Problem

dimod = pytest.importorskip("dimod")


@pytest.mark.parametrize(("vartype", "values"), [("BINARY", (0, 1)), ("SPIN", (-1, 1))])
def test_objective_is_the_energy(vartype, values):
    bqm = dimod.BQM({"a": 1.5, (0, 1): -2, 7: 0}, {("a", 7): 3, (7, (0, 1)): -0.5}, 4, vartype)
    problem = Problem.from_dimod(bqm)
    assert bounds(problem) == {str(label): (0, 1) for label in bqm.variables}
    for x in itertools.product((0, 1), repeat=3):
        sample = {label: values[bit] for label, bit in zip(bqm.variables, x, strict=True)}
        assert problem.evaluate(x).objective == bqm.energy(sample)


def test_constrained_model():
    i, s = dimod.Integer("i", lower_bound=-2, upper_bound=5), dimod.Spin("s")
    cqm = dimod.CQM()
    cqm.set_objective(i * i + i * s + 2 * dimod.Real("r", lower_bound=1.5, upper_bound=1.5))
    cqm.add_constraint(i + s + 2 <= 4, label="most")
    cqm.add_constraint(i * i >= 1, label="least")
    cqm.add_discrete(["p", "q"], label="one")
    problem = Problem.from_dimod(cqm)
    assert objective(problem) == {"i*i": 1, "i*s": 2, "i": -1, "": 3}
    assert rows(problem) == {
        "most": (-INF, {"i": 1, "s": 2}, 3),
        "least": (1, {"i*i": 1}, INF),
        "one": (1, {"p": 1, "q": 1}, 1),
    }
    assert bounds(problem) == {"i": (-2, 5), "s": (0, 1), "p": (0, 1), "q": (0, 1)}


def test_refusals():
    soft = dimod.CQM()
    soft.add_constraint(dimod.Binary("x") + dimod.Binary("y") <= 1, label="wish", weight=2)
    for model, message in [
        (soft, "soft constraints .* 'wish'"),
        (dimod.BQM({1: 1, "1": 2}, {}, 0, "BINARY"), "'1' is used twice"),
        ({}, "not dict"),
    ]:
        with pytest.raises(ModelError, match=message):
            Problem.from_dimod(model)
