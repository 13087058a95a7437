import re
import sys
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
from experiment_runs import stored_runs, write_plugin

import lsframework
from lsframework import generators
from lsframework.experiments.inputs.contenders import Contender
from lsframework.experiments.inputs.instances import Instance
from lsframework.experiments.scoring.comparison import Comparison
from lsframework.experiments.scoring.verdict import verdict
from lsframework.experiments.store import Outcome
from lsframework.experiments.store.plan import Job

IDLE = """
from lsframework.plugin import NO_MOVE, Strategy, hookimpl

class Idle(Strategy):
    @hookimpl
    def optimize(self, state):
        state.effort += 10_000
        return NO_MOVE
"""


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    instances = {f"k{n}": generators.quadratic_knapsack(12, seed=n) for n in range(4)}
    out = tmp_path_factory.mktemp("out")
    return {"instances": instances, "out": out, "max_effort": 20_000, "jit": False, "workers": 1}


def score(path, keys, **more):
    return lsframework.experiments.score(path, **keys | more)


def test_calls_side_by_side_share_the_baseline_and_agree(keys, tmp_path):
    path = write_plugin(tmp_path / "a, b.py")
    with ThreadPoolExecutor(2) as pool:
        whole, seen = pool.map(lambda share: score(path, keys, holdout=share), [None, 0.25])
    assert (whole["status"], whole["runs"], seen["runs"]) == ("scored", 8, 6)
    assert whole["combined_score"] == pytest.approx(0.5, abs=0.1)
    assert "mine.moves_for_variable" in whole["message"] and whole["calls"] > 0
    assert not any(name.startswith("a, b") for name in sys.modules)

    before = stored_runs(keys["out"])
    unseen = score(path, keys, holdout=0.25, held_out=True)
    assert unseen["runs"] == 2
    assert seen["instance_scores"] | unseen["instance_scores"] == whole["instance_scores"]
    assert stored_runs(keys["out"]) == before and len(before) == 8


FAULTS = {
    "syntax": ({"top": "def ("}, {}, "failed", "invalid syntax"),
    "exit at import": ({"top": "os._exit(3)"}, {}, "failed", "exit status 3"),
    "segfault": (
        {"top": "import ctypes", "moves": "ctypes.string_at(8)"},
        {},
        "failed",
        "(?s)Segmentation fault.*moves_for_variable",
    ),
    "signal": ({"moves": "os.kill(os.getpid(), 15)"}, {}, "failed", "told to stop.$"),
    "memory": ({"setup": "self.n = bytes(2**33)"}, {}, "failed", "(?s)setup.*MemoryError"),
    "sleep": ({"moves": "time.sleep(1000)"}, {"hang_seconds": 0.2}, "hung", "in moves_for_var"),
    "effort back": ({"moves": "state.effort = 0"}, {"hang_seconds": 0.2}, "hung", "k\\d, seed"),
    "slow": ({"moves": "time.sleep(0.02)"}, {"hang_seconds": 2}, "hung", "far too slow"),
    "import": ({"top": "time.sleep(1000)"}, {"setup_seconds": 3}, "hung", "line 4: time.sleep"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's signals and memory limit")
@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_candidate_gets_the_worst_score_and_its_message(fault, keys, tmp_path):
    hooks, limits, status, message = FAULTS[fault]
    found = score(write_plugin(tmp_path / "op.py", **hooks), keys, **limits)
    assert (found["combined_score"], found["status"]) == (0, status), found["message"]
    assert re.search(message, found["message"])


def test_the_first_failure_ends_the_other_workers_runs(keys, tmp_path, monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)
    # The second worker to come cannot make the folder, and the first would sleep for good.
    setup = f"os.mkdir({str(tmp_path / 'first')!r}); time.sleep(10**6)"
    found = score(write_plugin(tmp_path / "op.py", setup=setup), keys, workers=2, setup_seconds=1e6)
    assert found["status"] == "failed" and "FileExistsError" in found["message"]


def test_a_candidate_that_does_not_compile(keys, tmp_path):
    path = write_plugin(tmp_path / "op.py", moves="state.no_such_method()")
    found = score(path, keys, jit=True, only="k0", seeds=1, out=None)
    assert found["combined_score"] == 0 and "no_such_method" in found["message"]


def test_a_candidate_that_loses_everywhere_is_dropped(keys, tmp_path):
    (tmp_path / "mine.py").write_text(IDLE)
    found = score(tmp_path / "mine.py", keys)
    assert (found["status"], found["runs"], found["losses"]) == ("dropped", 4, 4)
    assert found["combined_score"] < 0.35


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"held_out": True}, "needs the holdout"),
        ({"holdout": 2}, "at most 0.99"),
        ({"configs": {"a": {}, "b": {}}}, "one config"),
        ({"sedes": 1}, "Did you mean 'seeds'"),
        ({"plugins": ["missing.py"]}, "does not exist"),
    ],
)
def test_the_callers_mistakes_raise(more, message, keys, tmp_path):
    with pytest.raises(lsframework.Error, match=message):
        score(write_plugin(tmp_path / "op.py"), keys, **more)


def made_up(history, seed=1, sense="min", **accounts):
    """A run of 1 s and 1,000 units, with {effort: objective} as its history."""
    identity = {"config": {"max_effort": 1000}, "plugins": {"sat": ""}, "stand_ins": {}}
    job = Job(Instance("a"), Contender("c", "config", identity), seed, None, None)
    plugins = {
        name: {"calls": 1, "gain": 0, "effort": effort, "seconds": s, "hook_seconds": {"setup": s}}
        for name, (s, effort) in accounts.items()
    }
    return job, Outcome(
        "feasible",
        seconds=1.0,
        effort=1000,
        model={"sense": sense},
        history=[(0.0, value) for value in history.values()],
        history_efforts=list(history),
        plugins=plugins,
    )


@pytest.mark.parametrize(
    ("history", "expected"),
    [
        ({0: 20, 900: 10}, 0.5),
        # Ahead by the scale of 10 at the end, which has half the weight.
        ({0: 20, 900: 0}, 0.5 * 0.5 + 0.5 * 0.75),
        # The same end, but there at the checkpoint 1/2 already.
        ({0: 20, 400: 10}, 0.5 + 0.25 / 6),
        ({900: 10}, 0.25),
        ({}, 0),
    ],
)
@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_the_score_on_worked_numbers(history, expected, sense, sign):
    comparison = Comparison([made_up({0: 20 * sign, 900: 10 * sign}, sense=sense)])
    run = made_up({effort: sign * value for effort, value in history.items()}, sense=sense)
    assert comparison.run_score(*run) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("seconds", "effort", "status"),
    [(0.5, 100, "scored"), (0.6, 100, "undercounted"), (0.01, -500, "undercounted")],
)
def test_work_that_effort_does_not_count_cannot_win(seconds, effort, status):
    run = made_up({0: 1}, mine=(seconds, effort), sat=(9, 0))
    found = verdict(Comparison([made_up({0: 20})], [run]), None)
    assert found["status"] == status
    assert (found["combined_score"] > 0.5) == (status == "scored")
    assert "mostly in mine.setup" in found["message"]


def test_a_candidate_that_is_never_called_cannot_win_by_luck():
    job, outcome = made_up({0: 1}, mine=(0, 0), sat=(1, 1000))
    outcome.plugins["mine"]["calls"] = 0
    found = verdict(Comparison([made_up({0: 20})], [(job, outcome)]), None)
    assert (found["status"], found["combined_score"]) == ("never_called", 0)
