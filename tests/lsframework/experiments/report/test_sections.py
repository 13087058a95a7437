"""Each table, from made-up runs whose figures can be worked out on paper."""

import itertools
import math

import numpy as np
import pytest
from experiment_runs import made_up
from scipy import stats

from lsframework.experiments.report import (
    ablation,
    anytime,
    families,
    peers,
    plugins,
    profile,
    quality,
    records,
    sensitivity,
    significance,
    speed,
    stability,
    times,
    wins,
)
from lsframework.experiments.report.document import Best
from lsframework.experiments.store import Outcome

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


def test_the_ablations_heads_say_who_won(results):
    (table,) = (each for each in ablation.section(results).items if each.is_on_page)
    assert table.groups == ["A, 2 instances", "B, 3 instances", "Total, 5 instances"]
    assert table.columns[:3] == ["Variant", "us wins", "Variant wins"]
    assert table.rows[0] == ["them", "1", "0", "0", "2", "1", "2"]


def test_wins(results):
    assert rows(wins, results) == [
        ["A", "QUBO", "2", "2", "2", "2", "1", "1/1", "1/1"],
        ["B", "QUBO", "2", "1", "0", "2", "2", "skipped", ""],
        ["B", "LCQP", "1", "0", "0", "0", "0", "0", "0"],
        ["Total", "", "5", "3", "2", "4", "3", "1/2", "1/2"],
    ]


def test_each_config_also_meets_the_other_solvers_alone(tmp_path):
    outcomes = {
        "a": {"weak": 2, "strong": 1, "theirs": 3},
        "b": {"weak": None, "strong": 1, "theirs": 2},
        "c": {"weak": 5, "strong": 4, "theirs": "skipped"},
    }
    together, alone = wins.section(made_up(tmp_path, outcomes, outside=["theirs"])).items
    assert together.rows[-1] == ["Total", "", "3", "2", "0", "3", "3", "2/2", "0/2"]
    assert alone.groups == ["This config", "theirs"]
    assert alone.rows[1::2] == [
        ["weak", "Total", "", "3", "2", "2", "2/2", "1/2"],
        ["strong", "Total", "", "3", "3", "3", "2/2", "0/2"],
    ]


def test_the_primal_integral_follows_the_history(tmp_path):
    results = made_up(tmp_path, {"a": {"us": {2: 150, 6: 100}}}, {"a": {"best_known": 100}})
    assert results.primal_integral(results.runs[0]) == pytest.approx((2 * 1 + 4 * 0.5) / 10)


@pytest.mark.parametrize(("stops", "counts"), [(False, ["1", "0"]), (True, ["0", "0"])])
def test_a_better_value_is_no_win_over_a_run_that_was_stopped(stops, counts, tmp_path):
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


@pytest.mark.parametrize(
    "differences",
    [[1] * 6, [1, 1, 1, -1, 2, 2, 0, 0], [-3, 3], [1] * 9 + [-1, -1, 4, 4, -2, 2, 0.5]],
)
def test_tied_ranks_get_the_exact_p(differences):
    kept = np.array([each for each in differences if each])
    ranks = stats.rankdata(abs(kept))
    leads = np.array(list(itertools.product([-1, 1], repeat=len(kept)))) @ ranks
    p, _ = significance.paired_test([0] * len(differences), differences)
    assert p == pytest.approx(np.mean(abs(leads) >= abs(ranks @ np.sign(kept))))


def test_many_pairs_get_the_normal_approximation():
    # One rank for all makes it the sign test, with z = (48 - 16) / 8.
    p, favours_baseline = significance.paired_test([0] * 64, [1] * 48 + [-1] * 16)
    assert (p, favours_baseline) == (pytest.approx(2 * stats.norm.sf(4)), True)


def test_peers(tmp_path):
    outcomes = {
        "won": {"us": 10, "mip": 12, "qubo": "skipped"},
        "lost": {"us": 15, "mip": 10, "qubo": 20},
        "maximised": {"us": None, "mip": "crashed", "qubo": 8},
        "ours alone": {"us": 10, "mip": "skipped", "qubo": "hung"},
        "refused": dict.fromkeys(["us", "mip", "qubo"], "skipped"),
    }
    facts = {name: {"best_known": 10} for name in outcomes}
    facts["maximised"]["sense"] = "max"
    results = made_up(tmp_path, outcomes, facts, outside=["mip", "qubo"])
    assert rows(peers, results) == [
        ["us", "4", "3", "2", "37.50%", "2 of 3"],
        ["mip", "2", "2", "1", "10.00%", "0 of 2"],
        ["qubo", "2", "2", "0", "60.00%", "1 of 2"],
        ["Best peer", "3", "3", "1", "13.33%", "–"],
    ]
    assert rows(peers, results, 1) == [
        ["us", "1 of 2", "1 of 2"],
        ["mip", "–", "0 of 1"],
        ["qubo", "1 of 1", "–"],
    ]
    assert rows(peers, results, 2) == [
        ["lost", "mip", "10", "15", "50.00%"],
        ["maximised", "qubo", "8", "–", "100.00%"],
    ]


def test_anytime_is_a_mean_over_instances_for_each_seed(tmp_path):
    outcomes = {
        "a": {"us": [{0.05: 150, 2: 100}, {0.5: 120, 10.1: 110}]},
        "b": {"us": [{0.5: 80}, "missing"]},
        "unsolved": {"us": None},
    }
    facts = {"a": {"best_known": 100}, "b": {"best_known": 100, "sense": "max"}}
    results = made_up(tmp_path, outcomes, facts, seeds=[1, 2])
    curves = anytime.seed_curves(results, "us", 10, np.array([0.1, 1, 10]))
    assert curves == pytest.approx(np.array([[0.75, 0.35, 0.1], [1, 0.2, 0.15]]))
    assert rows(anytime, results, 1) == [["us", "2", "100.00%", "87.50%", "27.50%", "12.50%"]]


def test_families_come_from_the_table_or_the_name(tmp_path):
    outcomes = {
        "cut_10": {"us": 10, "them": 10},
        "cut-20b": {"us": 12, "them": "skipped"},
        "QPLIB_1": {"us": 10, "them": "skipped"},
        "cut_30": {"us": 10, "them": 15},
    }
    facts = {name: {"best_known": 10} for name in outcomes}
    facts["cut_30"]["family"] = "dense"
    assert rows(families, made_up(tmp_path, outcomes, facts)) == [
        ["cut", "2", "1", "10.00%", "1/1", "0.00%"],
        ["QPLIB QUBO", "1", "1", "0.00%", "not run", ""],
        ["dense", "1", "1", "0.00%", "0", "50.00%"],
    ]


def test_speed_and_counts(tmp_path):
    def outcome(steps, applied):
        moves = {"flip": {"evaluated": 4000, "applied": applied, "improved_best": 0}}
        counters = {"restarts": {"n": applied / 10}}
        return Outcome("no_solution", steps=steps, seconds=2, operators=moves, counters=counters)

    results = made_up(tmp_path, {"a1": {"us": outcome(200, 1)}, "b1": {"us": outcome(2e6, 2)}})
    assert rows(speed, results) == [["a", "100"], ["b", "1,000,000"], ["All", "10,000"]]
    assert rows(plugins, results, 1) == [["us", "flip", "2", "4,000", "1.5", "0"]]
    assert rows(plugins, results, 2) == [["us", "restarts", "n", "2", "0.15"]]


def test_array_counters_are_averaged_entry_by_entry(tmp_path):
    first, second = (
        Outcome("no_solution", counters={"bandit": {"values": values, "sizes": sizes}})
        for values, sizes in (([[1, 2], [3, 4000]], [1]), ([[2, 2], [5, 0]], [1, 2]))
    )
    results = made_up(tmp_path, {"a": {"us": first}, "b": {"us": second}})
    means = [row[-1] for row in rows(plugins, results, 2)]
    assert means == ["[[1.5; 2]; [4; 2,000]]", "arrays of unequal shapes"]


def test_a_mean_and_a_median_over_seeds_say_what_they_are(tmp_path):
    results = made_up(tmp_path, {"a": {"us": [1, None, 1]}}, seeds=[1, 2, 3])
    mean, median = (module.section(results).items[0] for module in (quality, wins))
    assert (mean.rows[0][2], median.rows[0][3]) == ("0.7", "1")
    assert "Means over 3 seeds" in mean.caption and "median of 3 seeds" in median.caption


@pytest.mark.parametrize(
    ("names", "n_tables"), [(["nvs10", "nvs11"], 2), (["QPLIB_0031"], 1), (["nvs10", "mine"], 1)]
)
def test_the_papers_totals_need_the_papers_instances(names, n_tables, tmp_path):
    facts = {name: {"library": "QPLIB"} for name in names}
    results = made_up(tmp_path, {name: {"us": 1, "no_exp": 2} for name in names}, facts)
    assert len(wins.section(results).items) == len(ablation.section(results).items) / 2 == n_tables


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


@pytest.mark.parametrize("facts", [{}, {"unsolved": {"best_known": 1}}])
def test_both_profiles_count_an_instance_that_nobody_solved(facts, tmp_path):
    figure = pytest.importorskip("matplotlib.figure").Figure(layout="constrained")
    results = made_up(tmp_path, {"solved": {"us": 5}, "unsolved": {"us": None}}, facts)
    profile._draw(results, 10, figure)
    assert [max(axes.lines[0].get_ydata()) for axes in figure.axes] == [50, 50]
    assert figure.legends[0].texts[0].get_text() == "us (2)"
