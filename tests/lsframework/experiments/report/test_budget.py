"""A report follows the budget that ended the runs."""

import dataclasses

import pytest
from experiment_runs import made_up

from lsframework.experiments.report import anytime, times
from lsframework.experiments.report.details import warnings_of
from lsframework.experiments.store import Outcome

RUN = Outcome(
    "feasible",
    objective=100,
    seconds=8,
    steps=100,
    effort=10**6,
    history=[(1, 150), (2, 100)],
    history_steps=[10, 90],
    history_efforts=[200_000, 600_000],
    processor_share=0.5,
)


def study(out, limits, time_limit=None, **changes):
    ours = dataclasses.replace(RUN, **changes)
    theirs = dataclasses.replace(ours, history_efforts=[100_000, 150_000])
    identities = {name: {"config": {"n": name, **limits}} for name in ("us", "them")}
    outcomes, facts = {"a": {"us": ours, "them": theirs}}, {"a": {"best_known": 100}}
    return made_up(out, outcomes, facts, identities=identities, time_limit=[time_limit])


@pytest.mark.parametrize(
    ("limits", "reason", "text", "integral"),
    [
        ({"max_effort": 10**6}, "max_effort", "effort 1e6", 0.2 + 0.4 / 2),
        ({"max_effort": 2 * 10**6, "max_steps": 10**9}, "target", "effort 2e6", 0.1 + 0.2 / 2),
        ({"max_steps": 100}, "max_steps", "100 steps", 0.1 + 0.8 / 2),
        ({"max_effort": 10**12, "max_steps": 100}, "max_steps", "100 steps", 0.1 + 0.8 / 2),
    ],
)
def test_the_primal_integral_follows_the_budget(limits, reason, text, integral, tmp_path):
    results = study(tmp_path, limits, stop_reason=reason)
    assert str(results.budgets[None]) == text
    assert results.primal_integral(results.runs[0]) == pytest.approx(integral)


def test_curves_and_races_go_by_effort(tmp_path):
    results = study(tmp_path, {"max_effort": 10**6})
    table = anytime.section(results).items[1]
    assert table.columns[-2:] == ["effort 1e5", "effort 1e6"]
    assert [row[-2:] for row in table.rows] == [["100.00%", "0.00%"], ["50.00%", "0.00%"]]
    assert times.section(results).items[0].rows[0][-1] == "0.25×"


def test_runs_that_stored_only_seconds_have_curves_but_no_integral(tmp_path):
    results = study(tmp_path, {"max_steps": 100}, history_steps=[], history_efforts=[])
    assert results.primal_integral(results.runs[0]) is None
    assert anytime.section(results).items[1].columns[-1] == "8 s"


@pytest.mark.parametrize(("time_limit", "n_warnings"), [(8, 1), (None, 0)])
def test_only_a_timed_study_warns_of_a_busy_machine(time_limit, n_warnings, tmp_path):
    lines = warnings_of(study(tmp_path, {"max_effort": 10**6}, time_limit))
    assert sum("processor time" in line for line in lines) == n_warnings
