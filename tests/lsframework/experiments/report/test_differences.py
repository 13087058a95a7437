"""Intervals, the instances that differ most and correlations, on worked numbers."""

import pytest
from experiment_runs import made_up

from lsframework.experiments.report import convergence, differences
from lsframework.experiments.report.document import Best, Figure, Table
from lsframework.experiments.report.pairs import Pairs
from lsframework.experiments.report.spreadsheet import result_rows
from lsframework.experiments.store import Outcome


def items(results, kind):
    return {i.name: i for i in differences.section(results).items if isinstance(i, kind)}


def against_100(out, outcomes, **keys):
    return made_up(out, outcomes, {name: {"best_known": 100} for name in outcomes}, **keys)


def test_the_interval_is_paired_over_the_instances(tmp_path):
    outcomes = {
        "a": {"us": 110, "better": 107, "noisy": 113, "once": 111},
        "b": {"us": 150, "better": 146, "noisy": 149, "once": "skipped"},
        "c": {"us": 190, "better": 185, "noisy": 191, "once": "skipped"},
    }
    better, noisy, once = items(against_100(tmp_path, outcomes), Table)["differences_10s"].rows
    # The differences have a deviation of 1, and t is 4.303 for three pairs: 4.303 / √3 = 2.48.
    assert better[:4] == ["better", "3", "-4.00", "-6.48 to -1.52"]
    assert noisy[2:4] == ["+1.00", "-3.97 to +5.97"]
    assert not isinstance(better[3], Best)
    # Each solution came after a tenth of the time.
    assert once == ["once", "1", "+1.00", "–", "+0.90", "–"]


def test_each_rival_has_its_turn_to_choose_an_instance():
    names, zeros = list("abcde"), [0] * 5
    gaps = {
        "far": Pairs(names, zeros, [0.7, 0.9, 0.8, 0, 0]),
        "near": Pairs(names, zeros, [0, 0, 0, 0, 0]),
    }
    integrals = {"near": Pairs(names, [0.1] * 5, [0.1, 0.1, 0.1, 0.05, 0.1])}
    assert convergence.differing_instances(gaps, integrals) == ["b", "d", "c", "a"]


def test_the_difference_against_the_features_that_vary(tmp_path):
    def outcome(objective, size):
        model = {"n_variables": 10 * size, "n_rows": 5, "density": [0.1, 0.3, 0.2, 0.4][size - 1]}
        return Outcome("feasible", objective=objective, history=[(1, objective)], model=model)

    outcomes = {f"i{n}": {"us": outcome(110, n), "them": outcome(112 - n, n)} for n in range(1, 5)}
    results = against_100(tmp_path, outcomes)
    table = items(results, Table)["features_10s"]
    assert table.columns == ["Solver", "Variables", "Density of the objective"]
    # One swap of neighbours among four ranks: 1 - 6 · 2 / (4 · 15) = 0.8.
    assert table.rows == [["them", "-1.00", "-0.80"]]
    assert not any(isinstance(cell, Best) for cell in table.rows[0])
    first = result_rows(results)[0]
    assert (first["n_variables"], first["density"], first["equality_share"]) == (10, 0.1, None)


def test_nothing_is_drawn_where_nothing_differs(tmp_path):
    results = against_100(tmp_path, {name: {"us": 101, "them": 101} for name in "abcd"})
    assert not items(results, Figure)
    assert items(results, Table)["differences_10s"].rows[0][2:4] == ["0", "0 to 0"]


@pytest.mark.parametrize("outcomes", [{"us": 1}, {"us": None, "them": None}])
def test_there_is_no_section_without_a_pair(outcomes, tmp_path):
    assert differences.section(made_up(tmp_path, {"a": outcomes})) is None


@pytest.mark.parametrize(("n_differing", "is_bold"), [(9, True), (1, False)])
def test_a_finding_is_bold_only_if_enough_instances_differ(tmp_path, n_differing, is_bold):
    def outcome(objective, size):
        model = {"n_variables": size}
        return Outcome("feasible", objective=objective, history=[(1, objective)], model=model)

    sizes = [max(0, n - 9 + n_differing) for n in range(10)]
    outcomes = {
        f"i{n}": {"us": outcome(150, 5 + size), "them": outcome(150 - size, 5 + size)}
        for n, size in enumerate(sizes)
    }
    tables = items(against_100(tmp_path, outcomes), Table)
    assert tables["features_10s"].rows[0][1] == "-1.00"
    assert isinstance(tables["features_10s"].rows[0][1], Best) == is_bold
    assert isinstance(tables["differences_10s"].rows[0][3], Best) == is_bold


def test_only_the_seeds_that_both_have_count(tmp_path):
    outcomes = {"a": {"us": [110, 190], "them": [110, "missing"]}}
    assert (
        items(against_100(tmp_path, outcomes, seeds=[1, 2]), Table)["differences_10s"].rows[0][2]
        == "0"
    )
