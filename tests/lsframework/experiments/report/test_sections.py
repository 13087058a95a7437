"""Each table, from made-up runs whose figures can be worked out on paper."""

import math

import pytest
from experiment_runs import made_up

from lsframework.experiments.report import (
    ablation,
    profile,
    quality,
    records,
    sensitivity,
    significance,
    stability,
    times,
    wins,
)
from lsframework.experiments.report.document import Best

OUTCOMES = {
    "tie": {"us": 100, "them": 100.00001, "limited": 100},
    "maximised": {"us": 200, "them": 150, "limited": "skipped"},
    "lost": {"us": "crashed", "them": 5, "limited": "skipped"},
    "open": {"us": 11, "them": 10, "limited": "missing"},
    "unsolved": {"us": None, "them": None, "limited": None},
    "unread": {"us": "unreadable", "them": "unreadable", "limited": "skipped"},
}
FACTS = {
    "tie": {"best_known": 100},
    "maximised": {"best_known": 200, "sense": "max"},
    "lost": {"best_known": 5, "library": "B"},
    "open": {"library": "B"},
    "unsolved": {"library": "B", "category": "LCQP"},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return made_up(tmp_path_factory.mktemp("out"), OUTCOMES, FACTS)


def rows(module, results, item=0):
    return module.section(results).items[item].rows


def test_quality(results):
    assert rows(quality, results) == [
        ["us", "5", "3", "2", "27.50%", "34.75%"],
        ["them", "5", "4", "3", "6.25%", "15.62%"],
        ["limited", "2", "1", "1", "0.00%", "10.00%"],
    ]
    assert [isinstance(row[4], Best) for row in rows(quality, results)] == [False, True, False]


def test_ablation_counts_a_crash_but_no_skip(results):
    assert rows(ablation, results) == [
        ["A", "2", "1", "0", "0", "0"],
        ["B", "3", "0", "2", "0", "0"],
        ["Total", "5", "1", "2", "0", "0"],
    ]


def test_wins(results):
    assert rows(wins, results) == [
        ["A", "QUBO", "2", "2", "2", "2", "1", "1/1", "1/1"],
        ["B", "QUBO", "2", "1", "0", "2", "2", "skipped", ""],
        ["B", "LCQP", "1", "0", "0", "0", "0", "0", "0"],
        ["Total", "", "5", "3", "2", "4", "3", "1/2", "1/2"],
    ]


def test_the_primal_integral_follows_the_history(tmp_path):
    results = made_up(tmp_path, {"a": {"us": {2: 150, 6: 100}}}, {"a": {"best_known": 100}})
    assert results.primal_integral(results.runs[0]) == pytest.approx((2 * 1 + 4 * 0.5) / 10)


@pytest.mark.parametrize(("stops", "counts"), [(False, ["1", "0"]), (True, ["0", "0"])])
def test_a_record_is_no_win_over_a_run_that_was_stopped(stops, counts, tmp_path):
    facts = {"a": {"best_known": 10, "sense": "max"}, "b": {"best_known": 3}}
    outcomes = {"a": {"us": 12, "them": 10}, "b": {"us": 3 - 1e-7, "them": 3}}
    results = made_up(tmp_path, outcomes, facts, stop_at_best_known=stops)
    assert rows(ablation, results)[-1][2:] == counts
    assert [(row[0], row[4], *row[-2:]) for row in rows(records, results)] == [
        ("a", "us", "10", "12")
    ]


def test_stability(tmp_path):
    samples = {
        "zero": [0, 0, 0],
        "close": [-99, -100, -101],
        "wide": [1, 2, 3],
        "sometimes": [5, None, 5],
        "never": [None] * 3,
    }
    results = made_up(tmp_path, {k: {"us": v} for k, v in samples.items()}, seeds=[1, 2, 3])
    assert rows(stability, results)[0][:4] == ["us", "4", "2", "50%"]
    spreads = {row[0]: row[-1] for row in rows(stability, results, 2)}
    assert spreads == {"sometimes": "unstable", "wide": "0.5", "close": "0.01", "zero": "0"}


def test_sensitivity(tmp_path):
    points = {"t=1": {"t": 1}, "t=2": {"t": 2}}
    results = made_up(tmp_path, {"a": {"t=1": 12, "t=2": 10}}, None, points, grid={"t": [1, 2]})
    found = [(row[0], row[4], *row[-2:]) for row in rows(sensitivity, results)]
    assert found == [("t=1", "20.00%", "0", "0"), ("t=2", "0.00%", "1", "0")]


def test_significance_tells_a_difference_from_noise(tmp_path):
    outcomes = {
        f"i{n}": {"us": 120, "better": 120 - n, "noisy": 120 + n * (-1) ** n, "same": 120}
        for n in range(1, 11)
    }
    results = made_up(tmp_path, outcomes, {name: {"best_known": 100} for name in outcomes})
    better, noisy, same = (row[4:6] for row in rows(significance, results))
    # All ten signs agree: p = 2 / 2¹⁰, times three for Holm's correction.
    assert better == ["0.0059", "better"]
    assert noisy == same == ["1", "undecided"]


def test_holm():
    assert significance.holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])


def test_times_and_profile(tmp_path):
    outcomes = {
        "same": {"us": {1: 5}, "them": {8: 5}},
        "passed": {"us": {2: 7, 9: 1}, "them": {1: 7}},
        "never": {"us": {1: 9}, "them": {3: 2}},
    }
    results = made_up(tmp_path, outcomes)
    assert rows(times, results) == [["them", "3", "1", "0", "1", "1", "2×"]]
    assert profile.time_ratios(results, 10) == {"us": [1, 1, math.inf], "them": [8, math.inf, 1]}
