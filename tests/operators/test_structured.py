"""The operators of preset=best: each keeps the structure that it is for."""

import numpy as np
import pytest
import structured_models as models
from scipy.optimize import LinearConstraint
from searches import Driven

import lsframework
from lsframework import Problem
from lsframework.generators import integer_qcqp, quadratic_knapsack

STRUCTURED = {"group_relabel", "group_exchange", "group_cascade", "triangle_star"}


def draws(problem, name, count=150):
    """Random moves at a solution, each with the point that it leads to."""
    start = lsframework.solve(problem, ["preset=best"], max_steps=3000).x
    driven = Driven(problem, ["preset=best"], start=start)
    for _ in range(count):
        move = driven.state.random_move(driven.names.index(name))
        if move >= 0:
            point = start.copy()
            point[driven.state.moved_variables(move)] = driven.state.moved_values(move)
            yield int((point != start).sum()), point


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (models.ordering(6), {"triangle_star"}),
        (models.partition(6), {"triangle_star"}),
        (models.coloring(6, 3), {"group_relabel", "group_cascade"}),
        (models.assignment(4), {"group_relabel", "group_exchange"}),
        (quadratic_knapsack(20), set()),
        (integer_qcqp(20), set()),
    ],
)
def test_structure_is_found_in_any_order_of_variables_and_rows(problem, expected):
    assert set(Driven(problem, ["preset=best"]).names) & STRUCTURED == expected


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("name", "build", "longest"),
    [
        ("triangle_star", lambda seed: models.ordering(8, seed), 4),
        ("triangle_star", lambda seed: models.partition(8, seed), 3),
        ("group_relabel", lambda seed: models.coloring(8, 3, seed), 2),
        ("group_cascade", lambda seed: models.coloring(8, 3, seed), 4),
        ("group_exchange", lambda seed: models.assignment(5, seed), 4),
    ],
)
def test_every_move_leads_from_a_solution_to_a_solution(name, build, longest, seed):
    problem = build(seed)
    sizes, points = zip(*draws(problem, name))
    assert len(points) > 50
    assert max(sizes) >= longest
    assert all(problem.evaluate(point).feasible for point in points)


@pytest.mark.parametrize("problem", [models.coloring(8, 3), models.assignment(5), integer_qcqp(12)])
def test_chains_repair_what_their_first_change_breaks(problem):
    repaired = [
        size for size, point in draws(problem, "repair_chain") if problem.evaluate(point).feasible
    ]
    assert np.count_nonzero(np.array(repaired) > 1) >= 10


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("repair_chain", models.assignment(6)),
        ("group_exchange", models.assignment(6)),
        ("group_relabel", models.coloring(20, 4)),
        ("group_cascade", models.coloring(20, 4)),
        ("triangle_star", models.ordering(9)),
    ],
)
def test_the_two_mode_strategy_applies_them(name, problem):
    result = lsframework.solve(problem, [f"operators={name}"], max_steps=2000)
    assert result.objective is not None
    assert result.operators[name]["applied"] > 0


def test_a_chain_lowers_a_makespan_together_with_its_cause():
    loads = LinearConstraint([[5, -5, -1], [-5, 5, -1], [7, 0, -1]], ub=0)
    problem = Problem([0, 0, 1], bounds=([0, 0, 0], [1, 1, 1000]), constraints=loads)
    for following in (0, 0.7):
        overrides = ["operators=repair_chain", f"operators.repair_chain.following={following}"]
        driven = Driven(problem, overrides, start=[1, 1, 7])
        moves = (driven.state.random_move(driven.names.index("repair_chain")) for _ in range(100))
        ends = {tuple(driven.state.moved_values(move)) for move in moves if move >= 0}
        assert ((0, 5) in ends) == (following > 0)
