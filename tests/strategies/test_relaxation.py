"""The relaxation, and what the local searches gain from its reduced costs."""

import numpy as np
import pytest
import structured_models as models
from scipy import sparse
from scipy.optimize import LinearConstraint, linprog
from searches import Driven

from lsframework import Problem
from lsframework.exact.worker.relaxation import relax


def relaxed(cost, matrix, low, high, lower):
    task = {"cost": cost, "lower": lower, "upper": np.ones(len(cost)), "work": 1e10}
    task |= {"row_lower": low, "row_upper": high, "products": [[]]}
    task |= {"indptr": matrix.indptr, "indices": matrix.indices, "data": matrix.data}
    messages = []
    relax(task, lambda *message: messages.append(message))
    return messages


@pytest.mark.parametrize(("low", "high", "sign"), [(3, 1e9, 1), (9, 9, 1), (0, 40, -1)])
def test_sifting_reaches_the_optimum_over_all_columns(low, high, sign):
    random = np.random.default_rng(0)
    matrix = sparse.csr_array(random.uniform(1, 2, (20, 6000)) * (random.random((20, 6000)) < 0.15))
    cost, lower = sign * random.uniform(1, 9, 6000), -1.0 * (np.arange(6000) < 5)
    *pauses, (outcome, _, values, reduced_cost) = relaxed(
        cost, matrix, np.full(20, 1.0 * low), np.full(20, 1.0 * high), lower
    )
    rows, sides = sparse.vstack([matrix, -matrix]), np.repeat([high, -low], 20)
    whole = linprog(cost, rows, sides, bounds=np.c_[lower, np.ones(6000)])
    assert pauses and outcome == "relaxed"
    assert cost @ values == pytest.approx(whole.fun)
    assert reduced_cost == pytest.approx(whole.lower.marginals + whole.upper.marginals, abs=1e-6)


def test_sifting_gives_up_on_an_infeasible_program():
    sides = np.array([7000.0])
    messages = relaxed(
        np.ones(6000), sparse.csr_array(np.ones((1, 6000))), sides, sides, np.zeros(6000)
    )
    assert messages[-1][0] == "unfinished"


@pytest.mark.parametrize("name", ["metropolis", "row_weighting"])
def test_reduced_costs_help_where_cheap_choices_are_large(name):
    random = np.random.default_rng(0)
    jobs, agents = np.kron(np.eye(80), np.ones(8)), np.kron(np.ones(80), np.eye(8))
    size = random.integers(1, 100, 640)
    cost, capacity = 111 - size + random.integers(-10, 10, 640), np.full(8, 400)
    rows = [LinearConstraint(jobs, 1, 1), LinearConstraint(agents * size, ub=capacity)]
    relaxation = linprog(cost, agents * size, capacity, jobs, np.ones(80), bounds=(0, 1))
    excess = []
    for pricing in ([f"strategies.{name}.pricing=0"], []):
        problem = Problem(cost, bounds=(0, 1), constraints=rows)
        driven = Driven(problem, [*models.only(name), *pricing], jit=True)
        driven.state.reduced_cost[:] = relaxation.lower.marginals + relaxation.upper.marginals
        driven.run(100_000)
        excess.append(driven.state.best_objective - relaxation.fun)
    assert excess[1] < 0.7 * excess[0]
