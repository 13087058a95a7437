import itertools

import numpy as np
import pandas as pd
import pytest
from model_checks import read_text

from lsframework import Problem, solve
from lsframework.model.reduction import changed
from lsframework.model.reformulation import Reformulation, without_conditions


def solutions(problem, size=None):
    ranges = (range(int(low), int(high) + 1) for low, high in zip(problem.lower, problem.upper))
    points = np.array(list(itertools.product(*ranges)), float)
    return {tuple(x[:size]) for x in points if problem.evaluate(x).feasible}


@pytest.mark.parametrize("seed", range(12))
def test_the_rewritten_model_has_the_same_solutions(tmp_path, seed):
    random = np.random.default_rng(seed)
    f, g, h, k = random.integers(-2, 3, 4)
    relation = random.choice(["<=", ">=", "="])
    kind = [
        "sos\n S1:: a:1 b:2 z:3",
        "sos\n S2:: a:1 z:2 b:3 c:4",
        "semis\n b c",
    ][seed % 3]
    problem = read_text(
        tmp_path,
        f"min a\nst\n a + {f} b + c <= 2\n"
        f" z = {seed % 2} -> {g} a + b + [ {h} a * c ] {relation} {k}\n"
        "bounds\n -1 <= a <= 1\n"
        + (" -3 <= b <= -2\n 2 <= c <= 3\n" if "semis" in kind else " -1 <= b <= 1\n c <= 2\n")
        + f"binaries\n z\ngenerals\n a b c\n{kind}\nend",
    )
    reduction = Reformulation().presolve(problem)
    wanted = solutions(problem)
    assert wanted and wanted < solutions(changed(problem, _conditions=type(problem._conditions)()))
    assert solutions(reduction.problem, problem.n_variables) == wanted
    assert all(reduction.problem.evaluate(reduction.reduce(np.array(x))).feasible for x in wanted)


@pytest.mark.parametrize(
    ("rows", "bounds", "highest"),
    [
        ("x + y <= 7", "", 7),
        ("x - y <= 1\n y - w <= 1\n w <= 5", "", 7),
        ("[ x^2 + y^2 ] <= 49", "x free\n y free", 7),
        ("[ x * y ] <= 14", "y >= 2", 7),
        ("x + y <= 9\n x - y <= 5", "x free\n y free", 7),
        ("z = 0 -> x <= 7", "", 7),
        ("z = 0 -> x - y <= 5\n z = 0 -> y <= 2\n y <= 1e3", "", 7),
        ("z = 0 -> x - w <= 2\n z = 0 -> w <= 5\n z = 1 -> w <= 5", "", 7),
        ("", "x <= 1e15", 1e15),
    ],
)
def test_an_indicator_row_that_is_off_cuts_nothing(tmp_path, rows, bounds, highest):
    problem = read_text(
        tmp_path,
        f"max x + 0 y + 0 w\nst\n on: z = 1 -> x <= 0.1\n {rows}\nbounds\n {bounds}\nbin\n z\nend",
    )
    reduction = Reformulation().presolve(problem)

    def is_allowed(x, z):
        y = 0 if "y <= 7" in rows or "^" in rows else 6 if "y - w" in rows else 2
        return reduction.problem.evaluate(reduction.reduce(np.array([x, y, 5, z]))).feasible

    assert is_allowed(highest, 0) and is_allowed(0.1, 1)
    assert not is_allowed(0.10001, 1)


@pytest.mark.parametrize(
    ("rest", "guessed"),
    [
        ("z = 1 -> x - y <= 1\n x <= 3\nbounds\n y free", {"y"}),
        ("z = 1 -> [ x * y ] <= 1\n x <= 3", {"y"}),
        ("x - y <= 1\nsos\n pair: S1:: x:1 y:2", {"y"}),
        ("".join(f"z = 1 -> v{i} <= 1\n " for i in range(30)), {f"v{i}" for i in range(30)}),
    ],
)
def test_a_missing_bound_is_guessed_and_vouches_for_nothing(tmp_path, rest, guessed):
    problem = read_text(tmp_path, f"min x + y\nst\n {rest}\nbinaries\n z\nend")
    first, second = Reformulation().presolve(problem), Reformulation(1).presolve(problem)
    assert {problem.variable_names[variable] for variable in first.guessed} == guessed
    assert not first.is_exact
    assert second.guess == 1000 * first.guess


def test_a_known_objective_gives_the_missing_bound(tmp_path):
    problem = read_text(tmp_path, "min 2 x + z\nst\n z = 0 -> x <= 0\nbinaries\n z\nend")
    reduction = Reformulation(cutoff=41).presolve(problem)
    assert reduction.is_exact
    assert [reduction.problem.evaluate([x, 1]).feasible for x in (20.5, 22)] == [True, False]


def test_a_bound_may_follow_from_both_values_of_a_switch(tmp_path):
    problem = read_text(
        tmp_path,
        "max x\nst\n z = 0 -> x <= 4\n z = 1 -> 2 x <= 18\nbounds\n x >= 2\nbin\n z\nsemi\n x\nend",
    )
    assert without_conditions(problem).evaluate([9, 1, 1]).feasible
    assert not without_conditions(problem).evaluate([1, 1, 1]).feasible


@pytest.mark.parametrize("members", ["S1:: up:1 down:2", "S2:: up:1 x:2 down:3"])
def test_a_member_of_an_sos_may_be_bounded_by_the_others_being_zero(tmp_path, members):
    problem = read_text(
        tmp_path, f"max up + down\nst\n up - down - x = -3\nbounds\n x <= 8\nsos\n {members}\nend"
    )
    reduction = Reformulation().presolve(problem)
    points = np.array([[5.0, 0, 8], [0, 3, 0], [1, 4, 0]])
    found = [reduction.problem.evaluate(reduction.reduce(x)).feasible for x in points]
    assert found == [True, True, False]


def test_a_trace_counts_a_value_in_a_gap_as_a_violation(tmp_path):
    problem = Problem([1], bounds=(5, 9), constraints=([[1]], 2, np.inf), integrality=2)
    solve(problem, jit=False, max_steps=30, trace=tmp_path / "steps.csv")
    steps = pd.read_csv(tmp_path / "steps.csv").query("2 <= objective < 5")
    assert set(steps.violated_rows) == {1}


def test_semi_continuous_variables_from_arrays():
    problem = Problem([1, 1], bounds=(1.5, 4), integrality=[2, 3])
    points = [0, 0], [1.5, 2], [9e-7, 4], [1, 0], [0, 1], [1e-5, 0]
    assert [problem.evaluate(x).feasible for x in points] == [True] * 3 + [False] * 3
    assert changed(problem, name="copy").evaluate([1, 0]).out_of_bounds == {"x0": 1}


def test_a_run_speaks_of_the_users_variables_alone(tmp_path):
    problem = read_text(
        tmp_path,
        "max 3 a + 2 b + 2 n - z\nst\n a + b + n <= 12\n z = 0 -> n <= 0\nbounds\n a <= 9\n"
        " 3 <= n <= 5\nbinaries\n z\ngenerals\n a b n\nsemis\n n\nsos\n S1:: a:1 b:2\nend",
    )
    start = {"a": 9, "b": 0, "n": 3, "z": 1}
    warm = solve(problem, initial=start, max_steps=5, jit=False, solution=str(tmp_path / "a.sol"))
    assert (warm.values, warm.history[0].objective) == (start, 32)
    assert len((tmp_path / "a.sol").read_text().splitlines()) == 5
    cold = solve(problem, max_steps=300, jit=False)
    assert problem.evaluate(cold.x).feasible and 0 < cold.objective <= 32
