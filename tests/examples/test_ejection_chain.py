from pathlib import Path

import numpy as np
import structured_models as models
from scipy.optimize import LinearConstraint
from searches import Driven

import lsframework
from lsframework import Problem
from lsframework.testing import check_plugin

RECIPE = Path(__file__).parents[2] / "examples/ejection_chain.py"
# An exact solver could end the run with a proof before a chain is applied.
EXACT_OFF = ["strategies.large_neighborhoods=off", "strategies.propagation=off"]


def test_it_passes_the_kit(few_models):
    check_plugin(RECIPE, ["selection.bms.random_moves=2"], jit=False, steps=4, mixed=True)


def test_a_job_ejects_another_which_moves_to_the_place_that_is_free():
    # Two jobs and two agents with room for one each. Only a change of all four is feasible.
    jobs = LinearConstraint([[1, 1, 0, 0], [0, 0, 1, 1]], 1, 1)
    agents = LinearConstraint([[1, 0, 1, 0], [0, 1, 0, 1]], ub=1)
    problem = Problem([5, 1, 1, 5], bounds=(0, 1), constraints=[jobs, agents])
    driven = Driven(problem, start=[1, 0, 0, 1], plugins=[RECIPE])
    for _ in range(10):
        move = driven.state.random_move(driven.names.index("ejection_chain"))
        assert dict(driven.changes(move)) == {0: 0, 1: 1, 2: 1, 3: 0}


def test_its_moves_are_applied_beside_those_of_the_best_preset():
    random = np.random.default_rng(0)
    jobs, agents = np.kron(np.eye(30), np.ones(5)), np.kron(np.ones(30), np.eye(5))
    loads = LinearConstraint(agents * random.integers(5, 25, 150), ub=75)
    rows = [LinearConstraint(jobs, 1, 1), loads]
    problem = Problem(random.integers(10, 50, 150), bounds=(0, 1), constraints=rows)
    result = lsframework.solve(
        problem, ["preset=best", *EXACT_OFF], plugins=[RECIPE], max_steps=30_000, time_limit=None
    )
    assert result.operators["ejection_chain"]["applied"] > 0 and not result.replaced
    assert result.objective == models.linear_optimum(problem)
