"""A run with `@plain_python` functions is the run that `jit=false` makes."""

import gc

import numpy as np
import pytest
from numpy.typing import NDArray
from plugin_files import QUBO, failure_of, marked_place, plugin_file, run
from searches import Driven

import lsframework
from lsframework.native.compile import on_compile
from lsframework.native.interpreter import arose_in_plain_python
from lsframework.native.plain import BrokenAnnotation, is_plain, plain_python, returned_by
from lsframework.native.record import Mirror
from lsframework.plugin import NO_MOVE, Operator, Record, Scorer, Strategy, hookimpl
from lsframework.testing import check_plugin

IMPORT = "from lsframework.native.plain import plain_python\n"
ALONE = ["operators=off", "strategies=off"]
seen = []


@pytest.fixture(autouse=True)
def forget():
    seen.clear()


def search_of(*plugins, overrides=ALONE, jit=True):
    return Driven(QUBO, overrides, jit=jit, plugins=plugins).search


class Tally(Record):
    def __init__(self):
        self.count = 0

    @plain_python
    def doubled(self) -> int:
        self.count += 100
        return 2 * self.count


@plain_python
def ranked(values, pair, label, *, limit=3, log=seen) -> tuple[NDArray[np.int64], float | None]:
    tally, is_odd = pair
    log.append((values, label, tally.count, is_odd))
    return np.argsort(values, kind="stable")[:limit], 0.5 if is_odd else None


class Mixed(Strategy):
    @hookimpl
    def setup(self, state):
        self.tally, self.heat, self.is_warm = Tally(), 1.0, False
        self.notes, self.last = {}, 0

    @plain_python
    def pick(self, state, order, shift=0) -> int:
        self.notes[state.steps] = (self.heat, self.is_warm, state.objective)
        self.last = np.zeros(state.steps)
        self.heat, self.is_warm = self.heat + 1, not self.is_warm
        variable = order[(state.random_below(2) + shift) % 2]
        return state.propose(variable, 1 - state.value[variable])

    @plain_python
    @property
    def n_notes(self) -> int:
        return len(self.notes)

    @staticmethod
    @plain_python
    def table() -> np.ndarray[tuple[int, int], np.dtype[np.float64]]:
        return np.array([[1, 2], [3, 4]]).T

    @hookimpl
    def optimize(self, state):
        self.tally.count += 1
        order, share = ranked(state.slope * 2, (self.tally, state.steps % 2 == 1), "a", limit=2)
        ranked(state.lower[2:], (self.tally, self.is_warm), label="b")
        self.heat += self.tally.doubled() + self.n_notes + self.table()[0, 1]
        if share is not None:
            self.heat *= share
        return self.pick(state, shift=1, order=order)


def test_arguments_results_and_numbers_cross_in_both_directions():
    def outcome(jit):
        seen.clear()
        search = search_of(Mixed, jit=jit)
        search.advance(8)
        mixed = dict(search.plugins)["mixed"]
        facts = mixed.notes, mixed.heat, mixed.tally.count, search.state.value.tolist()
        search.close()
        del search, mixed
        gc.collect()
        return facts, [(values.tolist(), *rest) for values, *rest in seen]

    compiled = outcome(True)
    assert compiled == outcome(False) and compiled[0][2] == 808


class Counting(Scorer):
    n_calls = 0

    @hookimpl
    def score_feasible(self, state, move):
        self.n_calls += 1
        # Only machine code wraps round.
        self.is_compiled = self.largest << 1 < 0
        return note(state, -state.objective_delta(move)) + state.random()

    largest = 2**63 - 1
    is_compiled = False


@plain_python
def note(state, score) -> float:
    return score + state.random()


class PlainFlip(Operator):
    n_calls = 0

    @hookimpl
    @plain_python
    def random_move(self, state):
        self.n_calls += 1
        variable = state.random_below(state.n_variables)
        state.add(variable, state.clamp(variable, 1 - state.value[variable]))
        state.offer()


class BestOfThree(Strategy):
    @plain_python
    @hookimpl
    def optimize(self, state):
        moves = [state.random_move(0) for _ in range(3)]
        return max(moves, key=state.score, default=NO_MOVE)


def test_a_plain_hook_calls_the_machine_code_of_other_plugins():
    def outcome(jit):
        overrides = [*ALONE, "scorers=off"]
        search = search_of(PlainFlip, Counting, BestOfThree, overrides=overrides, jit=jit)
        search.advance(20)
        plugins = dict(search.plugins)
        assert plugins["counting"].is_compiled == jit
        assert plugins["counting"].n_calls == plugins["plain_flip"].n_calls == 60
        return search.state.value.tolist(), search.state.random()

    assert outcome(True) == outcome(False)


def test_threads_and_the_test_kit():
    result = run(PlainFlip, overrides=["operators=off"], threads=3, max_steps=200)
    assert result.steps == 600 and result.operators["plain_flip"]["applied"] > 200
    check_plugin(PlainFlip, steps=5)


class Pensive(Strategy):
    @plain_python
    def think(self, state, depth):
        if depth:
            self.think(state, depth - 1)

    @hookimpl
    def optimize(self, state):
        self.think(state, 3)
        return NO_MOVE


class Idle(Strategy):
    @hookimpl
    @plain_python
    def optimize(self, state):
        return NO_MOVE


@pytest.mark.parametrize("strategy", [Pensive, Idle])
def test_a_plain_call_counts_as_effort_with_and_without_jit(strategy):
    def effort(jit):
        search = search_of(strategy, jit=jit)
        search.advance(7)
        return search.state.effort

    assert 70_000 < effort(True) == effort(False) < 75_000


def reporter(number):
    @plain_python
    def report():
        seen.append(number)

    def call():
        report()

    return call


def caller(name, first, second):
    def on_move(self, state, move):
        first()
        second()

    hooks = {"on_move": hookimpl(on_move), "random_move": PlainFlip.random_move, "n_calls": 0}
    return type(name, (Operator,), hooks)


def test_closures_of_one_function_are_told_apart():
    one, two, three = map(reporter, (1, 2, 3))
    plugins = [caller("A", one, two), caller("B", three, one)]
    searches = [search_of(*each, overrides=["operators=off"]) for each in (plugins, plugins[1:])]
    for search, expected in zip(searches, ([1, 2, 3, 1], [3, 1])):
        seen.clear()
        search.advance(1)
        assert seen == expected


def test_an_edited_body_runs_without_compiling(tmp_path):
    def best_after(expression):
        top = f"{IMPORT}@plain_python\ndef chosen() -> int:\n    return {expression}"
        path = plugin_file(tmp_path, "state.propose(0, chosen())", top=top)
        problem = lsframework.Problem(c=[-1], bounds=(0, 99))
        return run(path, problem, ["operators=off"], max_steps=1).x[0]

    assert best_after("7") == 7
    token = on_compile.set(seen.append)
    try:
        assert best_after("len({'a': object()}) + 40") == 41
    finally:
        on_compile.reset(token)
    assert not seen


@pytest.mark.parametrize(
    ("helper", "cause"),
    [
        ("(self) -> int:\n    return {}['key']  # here", "KeyError: 'key'"),
        ("(self) -> int:  # here\n    return 0.5", "returned 0.5, but its annotation says int"),
        ("(self):  # here\n    return 1", "needs a return annotation"),
        ("(self) -> list:  # here\n    return []", "cannot return list"),
        ("(self) -> int:\n    self.count = 0.5\n    return 1", "Set it up as a float"),
        ("(self) -> int:\n    self.data = np.ones(2)\n    return 1", "data[:] = "),
    ],
)
def test_a_mistake_gets_its_cause_and_line(tmp_path, monkeypatch, helper, cause):
    monkeypatch.setattr("lsframework.debug.failure._RETRY_SECONDS", 0.0)
    members = f"count = 0\ndata = np.zeros(2)\n@plain_python\ndef helper{helper}"
    body = "self.data[0] = self.helper() + self.count"
    path = plugin_file(tmp_path, body, members=members, top=IMPORT)
    message = failure_of(path)
    assert cause in message and "'mine'" in message
    assert (marked_place(path) if "# here" in helper else str(path)) in message


@pytest.mark.parametrize("size", [0, 1, 3])
@pytest.mark.parametrize("replace", [np.copy, list, lambda old: np.ones(5), lambda old: None])
def test_no_replacement_of_an_array_goes_unnoticed(size, replace):
    tally = Tally()
    tally.data = original = np.zeros(size)
    mirror = Mirror(tally)
    tally.data = replace(original)
    with pytest.raises(TypeError, match="cannot be replaced"):
        mirror.push()
    assert tally.data is original


class Raising(Strategy):
    is_caught: bool = False

    @plain_python
    def fail(self):
        raise seen[0]

    @hookimpl
    def optimize(self, state):
        if not self.is_caught:
            self.fail()
        try:
            self.fail()
        except Exception:
            return state.propose(0, 1 - state.value[0])
        return 1 // state.n_rows


def test_exceptions_pass_through_machine_code_unless_it_catches_them():
    seen.append(LookupError("mine"))
    with pytest.raises(LookupError) as caught:
        search_of(Raising).hooks.run(3)
    assert caught.value is seen[0] and arose_in_plain_python(caught.value)
    search = search_of(Raising(is_caught=True))
    search.advance(3)
    assert search.state.value[0] == 1
    seen[0] = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        search.advance(6)
    assert run(Raising, overrides=ALONE).stop_reason == "interrupted"


@pytest.mark.parametrize(
    ("annotation", "good", "bad"),
    [
        (None, [None], [0]),
        ("int", [3, np.int8(3), True], [3.0, None, 2**63, "3"]),
        (float, [3, np.float32(3)], ["3", None, np.ones(1)]),
        (bool, [True, np.False_], [1, None]),
        (tuple[int, bool], [(1, True)], [(1,), (1.5, True), 1]),
        (NDArray[np.int8], [[1, 2], [], np.arange(9)[::2]], [[0.5], [300], [[1]], 1, None]),
    ],
)
def test_a_result_is_converted_only_if_that_keeps_its_value(annotation, good, bad):
    def function(): ...

    function.__annotations__["return"] = annotation
    returned = returned_by(function)
    for value in good:
        assert np.array_equal(returned.converted(value), value)
    for value in bad:
        with pytest.raises((TypeError, OverflowError)):
            returned.converted(value)


@pytest.mark.parametrize("annotation", [np.ndarray, tuple[int, ...], int | float, "Unknown", str])
def test_an_annotation_that_leaves_the_type_open_is_refused(annotation):
    def function(): ...

    function.__annotations__["return"] = annotation
    with pytest.raises(BrokenAnnotation, match="Annotate it with"):
        returned_by(function)


def test_only_functions_can_be_marked():
    assert is_plain(note) and is_plain(BestOfThree.optimize) and not is_plain(Mixed.optimize)
    with pytest.raises(TypeError, match="marks a function"):
        plain_python(Tally)


def test_plain_python_can_add_an_int32_to_a_large_effort():
    class Costly(Strategy):
        @hookimpl
        @plain_python
        def optimize(self, state):
            state.effort += np.int32(2**30)
            return NO_MOVE

    assert lsframework.solve(QUBO, ALONE, plugins=[Costly], max_steps=5).effort > 5 * 2**30
