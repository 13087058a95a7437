import csv
import time

import numpy as np
import pytest
from plugin_files import failure_of, marked_place, plugin_file

import lsframework
from lsframework.plugin import Operator, Presolve, Reduction, Start, changed, hookimpl

#: The optimum is 17, at a = 2, b = 1, c = 3.
PROBLEM = lsframework.Problem(
    [3, 5, 2],
    bounds=(0, [2, 3, 3]),
    constraints=[([[1, 3, 1]], -np.inf, 8)],
    sense="max",
    variable_names="abc",
)


class FixFirst(Presolve):
    """Removes the first variable, at its upper bound."""

    published = ("n_removed",)

    is_exact: bool = False
    restored_offset: int = 0

    @hookimpl
    def presolve(self, problem):
        value, column = problem.upper[0], problem.row_linear[:, [0]].toarray().ravel()
        easier = changed(
            problem,
            variable_names=problem.variable_names[1:],
            lower=problem.lower[1:],
            upper=problem.upper[1:],
            objective_linear=problem.objective_linear[1:],
            objective_constant=problem.objective_constant + value * problem.objective_linear[0],
            row_linear=problem.row_linear[:, 1:],
            row_upper=problem.row_upper - value * column,
        )
        self.n_removed = 1
        first = value + self.restored_offset
        return Reduction(easier, lambda x: np.r_[first, x], is_exact=self.is_exact)


class FixSecond(FixFirst):
    pass


def solve(plugins, **settings):
    settings = {"max_steps": 200, "jit": False} | settings
    return lsframework.solve(PROBLEM, plugins=plugins, **settings)


def test_results_callbacks_and_traces_speak_of_the_original(tmp_path):
    seen, trace = [], tmp_path / "trace.csv"
    result = solve([FixFirst], callback=lambda found: seen.append(found.values), trace=trace)
    assert (result.objective, result.values) == (17, {"a": 2, "b": 1, "c": 3})
    assert seen[-1] == result.values
    point = {"a": 2, "b": 0, "c": 0}
    for row in csv.DictReader(trace.read_text().splitlines()):
        point |= {change[0]: int(change[2:]) for change in row["move"].split()}
        assert float(row["objective"]) == 3 * point["a"] + 5 * point["b"] + 2 * point["c"]
    assert int(row["step"]) > 100


def test_a_chain_that_cuts_all_solutions_off_proves_nothing():
    result = solve([FixFirst, FixSecond])
    assert (result.status, result.objective) == ("feasible", 17)
    result = solve([FixFirst(is_exact=True), FixSecond(is_exact=True)])
    assert result.status == "infeasible"
    assert result.proof.startswith("After presolve (fix_first, fix_second)")
    assert result.counters == {"fix_first": {"n_removed": 1}, "fix_second": {"n_removed": 1}}


def test_a_warm_start_is_kept_even_if_presolve_cuts_it_off():
    class Spoil(Presolve):
        @hookimpl
        def presolve(self, problem):
            return Reduction(changed(problem, upper=[0, 0, 1]))

    result = solve([Spoil], initial=[2, 2, 0])
    assert (result.status, result.objective) == ("feasible", 16)
    assert solve([Spoil], initial=[2, 2, 0], target=16).stop_reason == "target"


def test_a_warm_start_is_carried_over_by_name():
    result = solve([FixFirst], initial={"a": 0, "b": 1, "c": 3}, max_steps=0)
    assert result.objective == 17


def test_a_broken_way_back_names_the_plugin():
    with pytest.raises(lsframework.PluginError, match=r"'fix_first'.*variable a is outside"):
        solve([FixFirst(restored_offset=1)])


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return problem", "must return Reduction"),
        ("return Reduction(changed(problem, sense='max'))", "same sense"),
        ("return Reduction(changed(problem, uper=[1]))", "Did you mean 'upper'"),
        ("return Reduction(changed(problem, upper=[1]))", "upper has shape"),
        ("return Reduction(problem, lambda x: x[1:])", "12 finite values"),
    ],
)
def test_mistakes_in_a_presolve_are_explained(body, message, tmp_path):
    path = plugin_file(tmp_path, body, base="Presolve", hook="presolve()")
    path.write_text(path.read_text().replace("self, state, ", "self, problem"))
    assert message in failure_of(path, jit=False)


class Greedy(Start):
    @hookimpl
    def construct(self, state):
        for variable in range(state.n_variables):
            while state.value[variable] < state.upper[variable] and state.excess[0] <= -3:
                state.assign(variable, state.value[variable] + 1)


@pytest.mark.parametrize("jit", [True, False])
def test_a_start_builds_the_point_at_which_the_others_are_set_up(jit):
    seen = []

    class Witness(Operator):
        @hookimpl
        def setup(self, state):
            seen.append(state.value.tolist())

        @hookimpl
        def random_move(self, state):
            pass

    result = solve([Greedy, Witness], max_steps=0, jit=jit)
    assert seen == [result.x.tolist()] == [[2, 2, 0]]
    assert solve([Greedy], max_steps=0, jit=jit, initial=[1, 0, 0]).objective == 3


def test_a_failing_start_names_its_line(tmp_path):
    path = plugin_file(tmp_path, "state.assign(0, 7)  # here", base="Start", hook="construct()")
    assert marked_place(path) in failure_of(path)


def test_assign_is_refused_outside_a_start(tmp_path):
    assert "offer a move" in failure_of(plugin_file(tmp_path, "state.assign(0, 1)"), jit=False)


@pytest.mark.parametrize("hook", ["presolve", "reduce", "setup", "construct"])
def test_what_a_plugin_does_before_the_first_step_is_on_the_clock(hook):
    class SlowPresolve(Presolve):
        @hookimpl
        def presolve(self, problem):
            time.sleep(0.2 * (hook == "presolve"))
            return Reduction(problem, reduce=lambda x: time.sleep(0.2 * (hook == "reduce")) or x)

    class SlowStart(Start):
        @hookimpl
        def setup(self, state):
            time.sleep(0.2 * (hook == "setup"))

        @hookimpl
        def construct(self, state):
            time.sleep(0.2 * (hook == "construct"))

    result = solve([SlowPresolve, SlowStart], max_steps=1)
    assert result.history[0].seconds >= 0.2


def test_a_name_in_the_trace_starts_no_formula(tmp_path):
    problem = lsframework.Problem([-1], bounds=(0, 1), variable_names=["=HYPERLINK(1)"])
    lsframework.solve(problem, trace=tmp_path / "trace.csv", jit=False)
    (row,) = csv.DictReader((tmp_path / "trace.csv").read_text().splitlines())
    assert row["move"] == "'=HYPERLINK(1)=1"
