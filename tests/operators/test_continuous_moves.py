"""The moves of continuous variables, on cases that are worked out by hand."""

import numpy as np
import pytest
from searches import Driven

from lsframework import Problem, QuadraticConstraint

INF = np.inf


def points(name, c, rows, start, *, Q=None, bounds=(-9, 9), integrality=0):
    """The points that the operator's moves lead to. Its slots must hold the same."""
    problem = Problem(c, Q=Q, bounds=bounds, constraints=rows, integrality=integrality)
    driven = Driven(problem, start=start)
    moves = driven.listed(name)
    assert moves == driven.slotted(name)
    return np.array([[dict(move).get(v, x) for v, x in enumerate(start)] for move in moves])


@pytest.mark.parametrize(
    ("row", "wanted"),
    [
        (([3], 1, INF), [1 / 3]),
        (([3], -1, -1), [-1 / 3]),
        (([3], 50, INF), [9]),
        (QuadraticConstraint([[2]], [0], 2, INF), [-(2**0.5), 2**0.5]),
        (QuadraticConstraint([[2]], [-5], -INF, -6.24), [2.4, 2.6]),
        (QuadraticConstraint([[2]], [-5], -INF, -7), [2.5]),
    ],
)
def test_sat_steps_onto_the_boundary_or_closest_to_it(row, wanted):
    assert points("sat", [1], [row], [0]).ravel() == pytest.approx(wanted, abs=1e-12)


@pytest.mark.parametrize(
    ("Q", "row", "wanted"),
    [
        (None, ([3], -INF, 1), 1 / 3),
        ([[8]], ([3], -INF, 1), 1 / 8),
        (None, QuadraticConstraint([[2]], [0], -INF, 0.5), 0.5**0.5),
    ],
)
def test_exp_goes_to_the_best_value_that_the_row_allows(Q, row, wanted):
    assert points("exp", [-1], [row], [0], Q=Q).ravel() == pytest.approx([wanted], abs=1e-12)


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({}, [9, -3]),
        ({"bounds": (-0.2, 9)}, [0.6, -0.2]),
        ({"bounds": (-INF, INF)}, [1, -1 / 3]),
        ({"Q": [[0, 0], [0, 4]]}, [2.25, -0.75]),
        ({"integrality": [0, 1]}, [3, -1]),
        ({"integrality": [1, 0]}, [1, -1 / 3]),
    ],
)
def test_inc_fits_the_step_to_the_partner(options, wanted):
    moved = points("inc", [-1, 0], [([1, 3], 0, 0)], [0, 0], **options)
    assert moved.ravel() == pytest.approx(wanted, abs=1e-12)


def test_inc_shortens_its_step_until_a_curved_row_has_a_root():
    circle = QuadraticConstraint(2 * np.eye(2), [0, 0], 0.25, 0.25)
    moved = points("inc", [-1, 0], [circle], [0, 0.5])
    assert moved.ravel() == pytest.approx([0.25, -(0.1875**0.5), 0.25, 0.1875**0.5])


def test_free_goes_to_the_minimum_or_stops_at_a_near_bound():
    moved = points("free", [-1, -1], [], [0, 0], Q=[[0.4, 0], [0, 0]], bounds=(0, [9, 0.3]))
    assert moved.tolist() == [[2.5, 0], [0, 0.3]]


def test_chains_keep_equalities_exact_and_try_all_scales():
    rows = [([1, -3], 0, 0), ([1, 0], -INF, 70.1)]
    problem = Problem([-1, 0], bounds=(0, 300), constraints=rows, integrality=0)
    driven = Driven(problem, ["operators.repair_chain=on"])
    state, reached = driven.state, []
    for _ in range(200):
        move = dict(driven.changes(state.random_move(driven.names.index("repair_chain"))))
        if len(move) == 2 and move[0] < 300:
            assert move[0] == pytest.approx(3 * move[1], rel=1e-14)
            reached.append(move[0])
    assert 70.1 in reached
    assert {-1, 0, 1} <= set(np.floor(np.log10(reached)))
