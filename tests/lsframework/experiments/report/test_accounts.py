"""The plugins' shares on worked numbers, and the flag on a change that was never called."""

import pytest
from experiment_runs import made_up, rows_of

from lsframework.cli.main import main
from lsframework.experiments.report import accounts
from lsframework.experiments.report.changes import FLAG, is_inert, unused_warnings
from lsframework.experiments.report.shares import LOOP, Ledger
from lsframework.experiments.store import Outcome


def account(calls=1, seconds=0, effort=0, gain=0, hook="moves_for_variable", **more):
    figures = {"calls": calls, "seconds": seconds, "effort": effort, "gain": gain}
    hooks = {"setup": seconds / 4, hook: 3 * seconds / 4}
    return {"kind": "operators", "took_part": True, "hook_seconds": hooks, **figures, **more}


def outcome(objective=1, timeline=(), **plugins):
    timeline = [
        {"seconds": seconds, "effort": effort, "plugins": own} for seconds, effort, own in timeline
    ]
    facts = {"seconds": 10, "steps": 5, "effort": 100, "history": [(1, objective)]}
    return Outcome("feasible", objective=objective, plugins=plugins, timeline=timeline, **facts)


def identity(*plugins, **settings):
    config = {"operators": {name: {} for name in plugins}, **settings}
    return {"config": config, "plugins": dict.fromkeys(plugins, "code")}


def tables(results):
    return {item.name: getattr(item, "rows", None) for item in accounts.section(results).items}


def test_each_instance_weighs_the_same(tmp_path):
    swap = account(4, 2, 10, 1e9, "after_move")
    outcomes = {
        "huge": {"us": outcome(flip=account(10, 6, 50, 9e9), swap=swap)},
        "small": {"us": outcome(flip=account(30, 8, 90, 1), swap=account(0))},
        "at once": {"us": outcome(flip=account(20, 7, 70), swap=account(0, took_part=False))},
    }
    rows = tables(made_up(tmp_path, outcomes))["accounts_10s"]
    assert [row[1:2] + row[3:-1] for row in rows] == [
        ["flip", "moves_for_variable", "3 of 3", "20", "70.0%", "70.0%", "95.0%"],
        [LOOP, "", "", "", "23.3%", "26.7%", ""],
        ["swap", "after_move", "1 of 3", "4", "6.7%", "3.3%", "5.0%"],
    ]


@pytest.mark.parametrize(("is_timed", "late"), [(True, (0.25, 0.75)), (False, (0, 1))])
def test_the_first_gains_do_not_hide_the_late_ones(is_timed, late):
    timeline = [
        (1, 5, {"flip": account(gain=1e6)}),
        (4, 50, {"flip": account(gain=1e6 + 1)}),
        (10, 100, {"flip": account(gain=1e6 + 1), "swap": account(gain=3)}),
    ]
    shares = Ledger([outcome(timeline=timeline)], 1, is_timed).late_gain()
    assert (shares["flip"], shares["swap"]) == late


def test_the_seconds_of_all_threads_are_the_whole():
    ledger = Ledger([outcome(flip=account(seconds=15))], threads=2, is_timed=True)
    assert ledger.whole("seconds") == {"flip": 0.75, LOOP: 0.25}


def test_turns_and_sub_problems(tmp_path):
    run = outcome(
        lns=account(seconds=1, turn_seconds=4, turn_effort=30, turn_gain=2),
        near=account(gain=2, outcomes={"improved": 1, "exhausted": 5, "unfinished": 2}),
        flip=account(gain=6),
    )
    found = tables(made_up(tmp_path, {"a": {"us": run}, "b": {"us": run}}))
    assert found["turns_10s"] == [["us", "lns", "40.0%", "30.0%", "25.0%"]]
    assert found["neighborhoods_10s"] == [["us", "near", "16", "2", "10", "4"]]


PLAIN, IDLE = outcome(2, flip=account()), outcome(flip=account(), mine=account(0))
BUSY = outcome(flip=account(), mine=account(3))


@pytest.mark.parametrize(
    ("theirs", "runs", "expected"),
    [
        (identity("flip", "mine"), [IDLE, IDLE], True),
        (identity("flip", "mine"), [IDLE, BUSY], False),
        (identity("flip", "mine"), [IDLE, "crashed"], False),
        (identity("flip", "mine"), ["missing", "missing"], False),
        (identity("flip", "mine", threads=2), [IDLE, IDLE], False),
        (identity("mine"), [outcome(mine=account(0))] * 2, False),
    ],
)
@pytest.mark.parametrize("baseline", ["us", "them"])
def test_a_change_is_inert_if_no_run_felt_it(theirs, runs, expected, baseline, tmp_path):
    identities = {"us": identity("flip"), "them": theirs}
    outcomes = {"a": {"us": PLAIN, "them": runs}}
    results = made_up(tmp_path, outcomes, identities=identities, seeds=[1, 2], baseline=baseline)
    assert is_inert(results, *results.rivals) == expected


def test_a_plugin_that_was_never_called_is_named_though_the_change_is_real(tmp_path):
    results = made_up(tmp_path, {"a": {"us": BUSY, "them": IDLE}})
    assert unused_warnings(results) == ["Never called by them: mine."]


def test_an_inert_winner_is_flagged_wherever_it_is_named(tmp_path, capsys):
    identities = {"us": identity("flip"), "them": identity("flip", "mine")}
    reports = ["quality", "ablation", "wins"]
    made_up(tmp_path, {"a": {"us": PLAIN, "them": IDLE}}, identities=identities, reports=reports)
    assert main(["report", str(tmp_path)]) == 0
    warning = "them differs from us only in plugins that were never called: mine."
    for text in (capsys.readouterr().out, (tmp_path / "report.html").read_text("utf-8")):
        assert warning in text and f"them{FLAG}" in text
    for name in ("quality", "ablation", "ablation_winners", "wins", "accounts_changed"):
        assert f"them{FLAG}" in (tmp_path / f"tables/{name}_10s.md").read_text("utf-8")
    assert "| them #better |" in (tmp_path / "tables/ablation_10s.md").read_text("utf-8")
    assert [row["solver"] for row in rows_of(tmp_path)] == ["us", "them"]


def test_the_figures_colour_the_changed_plugin_among_many(tmp_path):
    figure = pytest.importorskip("matplotlib.figure").Figure
    many = {f"p{number}": account(seconds=0.6, gain=1) for number in range(15)}
    more = many | {"mine": account(seconds=0.3)}
    ours, theirs = (outcome(timeline=[(0.1, 1, {}), (10, 100, own)], **own) for own in (many, more))
    identities = {"us": identity(*many), "them": identity(*many, "mine")}
    results = made_up(tmp_path, {"a": {"us": ours, "them": theirs}}, identities=identities)
    for item in accounts.section(results).items[:2]:
        item.draw(canvas := figure(layout="constrained"))
        labels = [text.get_text() for text in canvas.legends[0].texts]
        assert labels[9:] == ["mine", "other plugins", LOOP]
