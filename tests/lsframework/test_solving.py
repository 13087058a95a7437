"""The library call."""

import math
import os
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor

import hydra
import numpy as np
import pytest
from paper import Program
from programs import random_program, to_problem

import lsframework
from lsframework import ConfigError, ModelError, solve

PROBLEM = to_problem(random_program("QCQP", 6))


def outcome(seed=1, **settings):
    result = solve(PROBLEM, seed=seed, **{"max_steps": 20_000} | settings)
    return result.objective, result.x.tolist(), result.steps, result.operators


def test_the_result(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = solve(PROBLEM, ["operators=no_exp"], max_steps=2000, seed=3)
    assert capfd.readouterr() == ("", "")
    assert os.listdir() == []
    evaluation = PROBLEM.evaluate(result.x)
    assert evaluation.feasible
    assert evaluation.objective == result.objective == result.history[-1].objective
    assert result.values == dict(zip(PROBLEM.variable_names, result.x))
    objectives = [improvement.objective for improvement in result.history]
    assert objectives == sorted(set(objectives), reverse=PROBLEM.sense == "min")
    assert (result.config["seed"], list(result.operators)) == (3, ["sat", "inc", "free"])
    assert repr(result).startswith(f"Result(status='feasible', objective={result.objective:g}, ")
    assert pickle.loads(pickle.dumps(result)).values == result.values


def test_verbose_prints_a_summary(capsys):
    solve(PROBLEM, max_steps=1000, verbose=True)
    assert "feasible (step limit)" in capsys.readouterr().out


def test_a_seed_gives_the_same_result_uncompiled():
    assert outcome(max_steps=500) == outcome(max_steps=500, jit=False) != outcome(2, max_steps=500)


def test_two_calls_at_once_do_not_meet():
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(outcome, [1, 2, 1, 2]))
    assert together == [outcome(1), outcome(2)] * 2


def test_two_threads_share_one_result():
    result = solve(PROBLEM, threads=2, max_steps=5000)
    assert (result.steps, result.stop_reason) == (10_000, "max_steps")
    assert PROBLEM.evaluate(result.x).feasible
    assert PROBLEM.evaluate(result.x).objective == result.objective
    # Equal threads would count everything twice.
    alone = solve(PROBLEM, max_steps=5000).operators["sat"]["evaluated"]
    assert result.operators["sat"]["evaluated"] != 2 * alone


def test_inside_another_hydra_app(tmp_path):
    (tmp_path / "operators").mkdir()
    (tmp_path / "config.yaml").write_text("seed: 99\nrate: 0.5\n")
    (tmp_path / "operators/all.yaml").write_text("theirs: {}\n")
    with hydra.initialize_config_dir(str(tmp_path), version_base=None):
        inside = outcome()
        assert hydra.compose("config") == {"seed": 99, "rate": 0.5}
    assert inside == outcome()


def test_in_a_notebook_cell():
    cell = "import lsframework\nresult = lsframework.solve(problem, target=-1, time_limit=60)"
    scope = {"problem": lsframework.Problem.qubo([[1, -3], [0, 1]])}
    exec(compile(cell, "<cell 1>", "exec"), scope)
    assert scope["result"].values == {"x0": 1, "x1": 1}


def test_the_callback_sees_each_improvement():
    seen = []
    result = solve(PROBLEM, max_steps=2000, callback=seen.append)
    assert len(seen) > 3
    assert [each.objective for each in seen] == [each.objective for each in result.history]
    assert all(PROBLEM.evaluate(each.x).objective == each.objective for each in seen)
    assert seen[-1].values == result.values


@pytest.mark.parametrize(
    ("callback", "reason"),
    [(lambda _: True, "callback"), (lambda _: signal.raise_signal(signal.SIGINT), "interrupted")],
)
def test_the_callback_or_ctrl_c_stops_the_run(callback, reason):
    result = solve(PROBLEM, time_limit=60, callback=callback)
    assert (result.status, result.stop_reason, len(result.history)) == ("feasible", reason, 1)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_failing_callback_does_not_cost_the_solution_file(threads, tmp_path):
    with pytest.raises(ZeroDivisionError):
        solve(PROBLEM, solution=tmp_path / "best.sol", threads=threads, callback=lambda _: 1 / 0)
    assert solve(PROBLEM, initial=tmp_path / "best.sol", max_steps=0).status == "feasible"


@pytest.mark.parametrize(("sense", "target"), [("min", -50), ("max", 70)])
def test_the_target_is_in_the_models_own_sense(sense, target):
    result = solve(to_problem(Program([(-99, 99)], {(0,): 1, (): 10}, [], sense)), target=target)
    assert (result.stop_reason, result.objective, result.steps) == ("target", target, 60)


@pytest.mark.parametrize("seconds", [0, 0.05])
def test_the_time_limit(seconds):
    result = solve(PROBLEM, time_limit=seconds)
    assert result.stop_reason == "time_limit"
    assert result.search_seconds >= seconds


@pytest.mark.parametrize(
    ("initial", "start"),
    [
        (None, [0, 2, -1]),
        ([3.2, math.nan, -50], [3, 2, -9]),
        ({"x1": 4}, [0, 4, -1]),
    ],
)
def test_a_start_is_completed_rounded_and_kept_within_bounds(initial, start):
    problem = to_problem(Program([(-9, 9), (2, 9), (-9, -1)], {(0, 1): 1}))
    assert solve(problem, initial=initial, max_steps=0).x.tolist() == start


def test_a_feasible_start_is_never_lost_and_an_infeasible_one_is_repaired():
    best = solve(PROBLEM, max_steps=20_000)
    for settings in ({"max_steps": 7}, {"time_limit": 0}, {"max_steps": 7, "threads": 2}):
        assert solve(PROBLEM, initial=best.x, **settings).objective == best.objective
    assert not PROBLEM.evaluate(PROBLEM.upper).feasible
    assert solve(PROBLEM, initial=PROBLEM.upper, max_steps=20_000).status == "feasible"


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        ([1, 2], "shape"),
        ([np.inf], "finite"),
        ([1e200], "at most"),
        (["one"], "not numbers"),
        ({"x00": 1}, "Did you mean 'x0'"),
    ],
)
def test_a_bad_start_is_refused(initial, message):
    with pytest.raises(ModelError, match=message):
        solve(lsframework.Problem([1]), initial=initial)


def test_wrong_arguments_are_refused():
    with pytest.raises(ModelError, match="takes a Problem"):
        solve("model.lp")
    with pytest.raises(ConfigError, match="Did you mean 'time_limit'"):
        solve(PROBLEM, timelimit=1)
