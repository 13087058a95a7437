"""The pool's rule on worked points, and how the strategies and threads feed it."""

import numpy as np
import pytest
import structured_models as models
from scipy.optimize import LinearConstraint
from searches import Driven

import lsframework
from lsframework import Problem, generators
from lsframework.plugin import NO_MOVE, Strategy, hookimpl
from lsframework.running.pool_exchange import PoolExchange
from lsframework.search.pool import Pool
from lsframework.search.structure import Structure


def ones(*stretches):
    """40 binaries, which are 1 in these ranges."""
    return np.isin(np.arange(40), [i for stretch in stretches for i in range(*stretch)]) + 0.0


def pool_of(*points, capacity=24, problem=None):
    pool = Pool(Structure(problem or Problem(np.ones(40), bounds=(0, 1))))
    pool.capacity = capacity
    for point in points:
        pool._add(*point)
    return pool


def objectives(pool):
    return pool.objective[: pool.size].tolist()


def test_points_are_ranked_and_a_clone_is_refused():
    first, second, third = ones((0, 10)), ones((10, 20)), ones((20, 30))
    pool = pool_of((first, 5, 0), (second, 3, 0), (third, 4, 0), (third, 4, 0))
    assert objectives(pool) == [3, 4, 5]
    assert np.array_equal([pool.value(rank) for rank in range(3)], [second, third, first])
    assert pool.arrival[:3].tolist() == [2, 3, 1]
    with pytest.raises(IndexError, match="no point of this rank"):
        pool.value(3)
    with pytest.raises(ValueError, match="read-only"):
        pool.value(0)[0] = 1


@pytest.mark.parametrize(
    ("end", "objective", "expected"), [(12, 6, [3, 5]), (13, 6, [3, 5, 6]), (12, 4, [3, 4])]
)
def test_of_two_close_points_the_better_one_stays(end, objective, expected):
    # The furthest point is 22 or 23 away, so 2 is close and 3 is not.
    pool = pool_of((ones((0, 10)), 5, 0), (ones((30, 40)), 3, 0), (ones((0, end)), objective, 0))
    assert objectives(pool) == expected


def test_a_full_pool_drops_the_nearest_worse_point():
    points = (ones((0, 10)), 1, 0), (ones((10, 20)), 5, 0), (ones((30, 40)), 6, 0)
    assert objectives(pool_of(*points, (ones((5, 20)), 2, 0), capacity=3)) == [1, 2, 6]
    assert objectives(pool_of(*points, (ones((20, 30)), 7, 0), capacity=3)) == [1, 5, 6]


def test_the_least_violated_points_stay_until_there_is_a_solution():
    infeasible = (ones((0, 10)), 1, 7), (ones((10, 20)), 9, 2)
    assert pool_of(*infeasible).violation[:2].tolist() == [2, 7]
    assert objectives(pool_of(*infeasible, (ones((20, 30)), 50, 0), infeasible[0])) == [50]


@pytest.mark.parametrize(("integrality", "size"), [([1, 0], 1), ([0, 0], 2)])
def test_continuous_variables_count_only_where_there_are_no_integers(integrality, size):
    problem = Problem([1, 1], bounds=(0, 10), integrality=integrality)
    points = [(np.array([1, y]), y, 0) for y in (2.0, 2.0001, 3.0)]
    assert pool_of(*points, problem=problem).size == size


def held(driven):
    pool, problem = driven.state.pool, driven.state.problem
    sign = 1 if problem.sense == "min" else -1
    evaluations = [problem.evaluate(pool.value(rank)) for rank in range(pool.size)]
    assert objectives(pool) == pytest.approx([sign * each.objective for each in evaluations])
    assert [each.feasible for each in evaluations] == list(pool.violation[: pool.size] == 0)
    return evaluations


def test_the_search_feeds_the_pool_with_distinct_solutions():
    driven = Driven(generators.quadratic_knapsack(30), jit=True)
    driven.run(20_000)
    pool = driven.state.pool
    assert all(each.feasible for each in held(driven))
    assert len({pool.value(rank).tobytes() for rank in range(pool.size)}) == pool.size > 3
    assert pool.objective[0] == driven.state.best_objective


def test_a_search_without_a_solution_leaves_its_closest_points():
    odd = Problem(np.ones(8), bounds=(0, 1), constraints=LinearConstraint(np.full(8, 2), 7, 7))
    driven = Driven(odd, jit=True)
    driven.run(20_000)
    assert len(held(driven)) > 1
    assert driven.state.pool.violation[0] == 1


def test_row_weighting_feeds_the_pool_from_its_own_point():
    odd = Problem(np.ones(8), bounds=(0, 1), constraints=LinearConstraint(np.full(8, 2), 7, 7))
    driven = Driven(odd, models.only("row_weighting"), jit=True)
    assert not driven.run(2000)
    assert len(held(driven)) > 1


def test_a_point_joins_without_a_step():
    driven = Driven(Problem([1, 2, 4], bounds=(0, 1), constraints=LinearConstraint([1, 1, 1], 2)))
    state = driven.state
    state.add_to_pool(NO_MOVE)
    state.add_to_pool(driven.propose([(0, 1)]))
    assert state.pool.violation[:2].tolist() == [1, 2]
    state.add_to_pool(driven.propose([(0, 1), (2, 1)]))
    assert (len(held(driven)), objectives(state.pool), driven.point) == (1, [5], [0, 0, 0])


def test_spin_replicas_feeds_the_pool_with_more_than_its_improvements():
    driven = Driven(generators.max_cut(40), models.only("spin_replicas"), jit=True)
    improvements = len(driven.run(3000))
    assert len(held(driven)) > improvements + 1


def test_threads_pass_on_each_point_once():
    one, other = (Driven(Problem(np.ones(40), bounds=(0, 1))) for _ in range(2))
    exchange = PoolExchange([one.search, other.search])
    one.state.add_to_pool(one.state.jump_to(ones((0, 10))))
    other.state.add_to_pool(other.state.jump_to(ones((10, 30))))
    for driven in one, other, one:
        exchange.exchange(driven.search)
    assert objectives(one.state.pool) == objectives(other.state.pool) == [10, 20]
    assert not any(exchange._inbox.values())


def test_a_run_shares_the_pools_of_its_threads():
    seen = {}

    class Feeder(Strategy):
        @hookimpl
        def optimize(self, state):
            state.add_to_pool(state.jump_to(ones((20 * state.thread, 10 + 21 * state.thread))))
            seen[state.thread] = objectives(state.pool)
            # The optimum ends the run.
            is_done = seen == {0: [10, 11, 40], 1: [10, 11, 40]}
            return state.jump_to(np.zeros(40)) if is_done else NO_MOVE

    settings = {"threads": 2, "jit": False, "initial": np.ones(40), "time_limit": 30}
    result = lsframework.solve(Problem(np.ones(40), bounds=(0, 1)), plugins=[Feeder], **settings)
    assert result.objective == 0
