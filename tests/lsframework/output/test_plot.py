import sys
from types import SimpleNamespace

import pandas as pd
import pytest

import lsframework
from lsframework import generators
from lsframework.output import plot
from lsframework.running.result import Improvement

KNAPSACK = generators.quadratic_knapsack(40)


def test_the_picture_shows_the_history_and_the_counts(tmp_path, monkeypatch):
    figures, draw = [], plot.draw
    monkeypatch.setattr(plot, "draw", lambda *given: figures.append(draw(*given)) or figures[-1])
    result = lsframework.solve(KNAPSACK, max_steps=2000, plot=tmp_path / "run.png")
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    curve, bars = figures[0].axes
    assert list(curve.lines[0].get_ydata()[:-1]) == [found.objective for found in result.history]
    shown = {
        label.get_text(): bar.get_width()
        for label, bar in zip(bars.get_yticklabels(), bars.patches)
    }
    assert shown["exp"] == result.operators["exp"]["improved_best"] > 0


@pytest.mark.parametrize("sign", [1, -1])
def test_a_poor_first_solution_and_a_far_target_leave_room_for_the_rest(sign):
    objectives = [sign * value for value in (1e9, 130, 110, 101, 100)]
    history = [Improvement(value, 0.1 * n, n, None) for n, value in enumerate(objectives)]
    run = SimpleNamespace(
        all_searches=[],
        seconds=1,
        claim=None,
        bound=None,
        incumbent=SimpleNamespace(history=history, best=history[-1]),
        config=SimpleNamespace(settings=SimpleNamespace(target=sign * -5e6)),
    )
    curve = plot.draw(run, KNAPSACK).axes[0]
    to_axes = curve.transData + curve.transAxes.inverted()
    first, second, best, target = (
        to_axes.transform((1, sign * value))[1] for value in (1e9, 130, 100, -5e6)
    )
    assert abs(second - best) > 0.1
    assert min(first, target) > 0 and max(first, target) < 1
    assert curve.lines[-1].get_label() == f"target {sign * -5e6:.0f}"


def test_a_run_without_a_solution_and_with_an_odd_name_is_drawn(tmp_path):
    problem = lsframework.Problem([1], bounds=(0, 9), constraints=([[2]], 3, 3), name="$\\odd{ $")
    lsframework.solve(problem, max_steps=0, plot=tmp_path / "run.svg")
    assert "no solution found" in (tmp_path / "run.svg").read_text()


@pytest.mark.parametrize(
    ("name", "cause"), [("run.txt", "must end in"), ("no/run.png", "folder"), ("run.png", "pip")]
)
def test_what_cannot_be_drawn_is_refused_before_the_search(tmp_path, monkeypatch, name, cause):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(lsframework.ConfigError, match=cause):
        lsframework.solve(KNAPSACK, plot=tmp_path / name, callback=lambda _: pytest.fail("ran"))
    assert not list(tmp_path.iterdir())


def test_the_trace_replays_to_its_own_objectives(tmp_path):
    result = lsframework.solve(KNAPSACK, max_steps=5000, trace=tmp_path / "steps.csv")
    steps = pd.read_csv(tmp_path / "steps.csv")
    assert (steps.operator == "exp").sum() == result.operators["exp"]["applied"]
    values, was_feasible = dict.fromkeys(KNAPSACK.variable_names, 0), True
    for step in steps.itertuples():
        assert (step.mode == "optimization") == was_feasible
        values |= {name: int(v) for name, v in (pair.split("=") for pair in step.move.split())}
        evaluation = KNAPSACK.evaluate(list(values.values()))
        assert step.objective == evaluation.objective
        assert step.violated_rows == len(evaluation.violated_rows)
        was_feasible = evaluation.feasible
