"""A sample is the whole pool, or t uniform moves of it, on each path that can draw one."""

from collections import Counter

import numpy as np
import pytest
from paper import Program
from programs import CATEGORIES, random_program
from scipy.stats import chisquare
from searches import Driven

from lsframework import Problem
from lsframework.plugin import NO_MOVE
from lsframework_strategies.bms.slots import Slots

T = 4


def repairs():
    """Violated rows of different lengths, so that some slots are empty."""
    rows = [(dict.fromkeys([(v,) for v in span], 1), 1, 1) for span in (range(25), range(25, 40))]
    return Driven(Program([(0, 1)] * 40, {(0,): 1}, rows), [f"selection.bms.t={T}"])


def improvements():
    """Moves of all three optimising operators."""
    one_hot = (dict.fromkeys([(v,) for v in range(8)], 1), 1, 1)
    room = (dict.fromkeys([(v,) for v in range(8, 16)], 1), -np.inf, 3)
    objective = {(0,): 9} | dict.fromkeys([(v,) for v in range(1, 30)], -1)
    program = Program([(0, 1)] * 30, objective, [one_hot, room])
    return Driven(program, [f"selection.bms.t={T}"], start=[1] + [0] * 29)


def pool_of(driven):
    names = ["sat"] if driven.state.n_violated else ["exp", "inc", "free"]
    return sorted(move for name in names for move in driven.listed(name))


def select(driven):
    """The chosen move, and the sample that it came from."""
    state, sample = driven.state, driven.plugins["bms"].sample
    state.drop_moves(state.n_kept_moves)
    move = state.select_decreasing()
    chosen = None if move == NO_MOVE else driven.changes(move)
    return chosen, [driven.changes(move) for move in sample.moves[: sample.size]]


def assert_uniform(counts, outcomes):
    assert set(counts) == set(outcomes)
    assert chisquare(list(counts.values())).pvalue > 1e-3


@pytest.mark.parametrize("from_slots", [False, True], ids=["listed", "slots"])
@pytest.mark.parametrize("situation", [repairs, improvements])
def test_samples_are_uniform_over_the_moves_that_are_not_barred(situation, from_slots, monkeypatch):
    driven, drawn_from_slots, draw = situation(), [], Slots.draw

    def spy(slots, *arguments):
        slots.listing_cost = 1000.0
        drawn_from_slots.append(draw(slots, *arguments))
        return drawn_from_slots[-1]

    monkeypatch.setattr(Slots, "pay_off", lambda _: from_slots)
    monkeypatch.setattr(Slots, "draw", spy)
    driven.plugins["reversal"].barred_until[[9, 20, 21], 1] = 5
    pool = [move for move in pool_of(driven) if move[0][0] not in (9, 20, 21)]
    samples = [select(driven)[1] for _ in range(600)]

    assert drawn_from_slots == [True] * 600 * from_slots
    assert {len(set(sample)) for sample in samples} == {T}
    assert_uniform(Counter(move for sample in samples for move in sample), pool)
    # Fair counts alone would allow taking neighbours in turn.
    gaps = Counter((pool.index(a) - pool.index(b)) % len(pool) for a, b, *_ in samples)
    assert_uniform(gaps, range(1, len(pool)))


def test_ties_are_broken_uniformly():
    driven = Driven(Program([(0, 1)] * 6, {(v,): -2 if v else -1 for v in range(6)}))
    chosen = Counter(select(driven)[0] for _ in range(1000))
    assert_uniform(chosen, [((variable, 1),) for variable in range(1, 6)])


def test_barred_moves_do_not_count_towards_t():
    driven = improvements()
    driven.plugins["reversal"].barred_until[:27] = 5
    assert sorted(select(driven)[1]) == [((variable, 1),) for variable in (27, 28, 29)]


def test_a_change_that_several_rows_offer_is_scored_once():
    rows = [({(0,): 1, (other,): 1}, 1, np.inf) for other in (1, 2, 3)]
    driven = Driven(Program([(0, 1)] * 4, {(0,): 1}, rows))
    chosen, sample = select(driven)
    assert (chosen, len(sample)) == (((0, 1),), 6)
    assert driven.state._counts[driven.names.index("sat"), 0] == 4


def sparse_program(category):
    return random_program(category, 0, n_variables=150, n_rows=40, n_products=90)


@pytest.mark.parametrize("category", CATEGORIES)
def test_the_kept_pool_equals_a_fresh_one_throughout_a_compiled_run(category):
    driven = Driven(sparse_program(category), jit=True)
    pool, n_checked, n_partial = driven.plugins["bms"].kept_pool, 0, 0
    driven.run(2000)
    for _ in range(20_000):
        driven.run(1 + n_checked % 3)
        if driven.state.n_violated == 0 and n_checked < 60:
            fresh = pool_of(driven)
            driven.run(1)
            kept = [move for move in pool.moves[: pool.n_listed] if pool.is_current(move)]
            assert sorted(map(driven.changes, kept)) == fresh
            assert pool.size == len(fresh)
            n_checked, n_partial = n_checked + 1, n_partial + (pool.n_stale < 150)
        if n_checked == 60:
            break
    assert n_partial > 40


@pytest.mark.parametrize("category", CATEGORIES[1:])
@pytest.mark.parametrize("n_rows", [4, 12])
def test_slots_hold_exactly_the_listed_moves_throughout_a_run(category, n_rows):
    program = random_program(category, 3, n_variables=25, n_rows=n_rows, row_length=5)
    program.rows.append(({(0,): 1, (1,): 1}, -np.inf, 5))
    driven, n_moves = Driven(program, jit=True), 0
    for _ in range(25):
        for name in ("sat", "exp", "inc", "free"):
            listed = driven.listed(name)
            assert driven.slotted(name) == listed
            n_moves += len(listed)
        driven.run(3)
    assert n_moves > 100


def test_sampling_pays_while_enough_slots_hold_a_move():
    slots = Slots(np.arange(1), 100)
    slots.total, slots.listing_cost = 10_000, 1000.0
    # A sample takes 400 tries, which cost as much as 800 listed moves.
    assert slots.pay_off()
    slots.observe(5, 100)
    assert slots.filled_share == pytest.approx(0.15)
    assert not slots.pay_off()


def test_a_descent_of_continuous_variables_is_cut_short():
    driven = Driven(Problem([1, 1, 1], bounds=(0, 9), integrality=[1, 0, 0]))
    bms, state = driven.plugins["bms"], driven.state
    whole, real = state.propose(0, 1), state.propose(1, 0.5)
    assert not any(bms.gives_up_on(state, whole) for _ in range(2000))
    assert [bms.gives_up_on(state, real) for _ in range(1200)].index(True) == 1199
    assert bms.patience >= 120
