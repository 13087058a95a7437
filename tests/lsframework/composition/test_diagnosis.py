"""What researchers write either works, or is refused in a few lines that point at the place."""

import sys

import pytest
from plugin_files import FLIP, failure_of, marked_place, plugin_file, run

from lsframework.debug import failure

SCORER = {"base": "Scorer", "hook": "score_feasible(move)"}
EXTENDS_FREE = {"base": "FreeMove", "hook": "moves_for_variable(variable)"}


def test_ordinary_python_compiles(tmp_path, capfd):
    members = """
    STEPS = (-1, 1)
    BASE = 2
    size: int = 3
    mode: str = "first"
    n_printed = 0
    view = 7

    @property
    def doubled(self):
        return 2 * self.size

    @staticmethod
    def next_to(number):
        return number + 1

    def first_three(self):
        for variable in range(3):
            yield variable
    """
    body = """
    assert self.view == Mine.view == 7
    assert self.doubled == 6 and self.next_to(Mine.BASE) == Mine.next_to(2) == 3
    assert self.STEPS[0] + TABLE[0] + PAIR[1] == math.floor(2.5) and self.mode == "first"
    if self.n_printed == 0:
        self.n_printed += 1
        print("sum", np.ones(4).sum())
    chosen = state.choice([variable for variable in self.first_three()])
    state.propose(chosen, 1 - state.value[chosen])
    """
    path = plugin_file(tmp_path, body, members=members, top="TABLE = np.array([1])\nPAIR = (1, 2)")
    assert run(path).operators["mine"]["evaluated"] > 0
    assert capfd.readouterr().out == "sum 4.0\n"
    assert "AssertionError" in failure_of(path, overrides=["operators.mine.mode=last"])


@pytest.mark.parametrize("jit", [True, False])
def test_an_offer_that_changes_nothing_can_be_inspected_and_dropped(tmp_path, jit):
    body = """
    first = state.n_moves
    move = state.propose(0, state.value[0])
    assert move == NO_MOVE and state.objective_delta(move) == 0
    assert len(state.moved_variables(move)) == len(state.violations(move)[0]) == 0
    state.drop_moves(move)
    assert state.n_moves == first
    """
    assert run(plugin_file(tmp_path, body), jit=jit).steps == 60


def test_a_compile_error_without_a_place_gets_the_innermost_known_line(tmp_path):
    top = """
    from numba.core import errors, ir
    from numba.extending import intrinsic

    @intrinsic
    def nowhere(context):
        raise errors.UnsupportedError("lost", ir.unknown_loc)

    def helper():
        nowhere()  # here
    """
    path = plugin_file(tmp_path, "helper()", top=top)
    assert marked_place(path) in failure_of(path)


def test_one_compile_reports_the_mistakes_of_all_hooks_and_helpers(tmp_path):
    top = """
    def helper():
        np.argmin([1.0])  # wrong
        return open(3)  # wrong
    """
    members = """
    @hookimpl
    def on_best(self, state):
        state.value[0] = 1  # wrong
    """
    body = """
    found = []
    share = float(state.steps > 1)  # wrong
    found.append(share)
    for index in range(len(found)):
        print(index)
    if state.steps:
        unknown(1)  # wrong
    helper()
    """
    path = plugin_file(tmp_path, body, top=top, members=members)
    for _ in ("at first", "again"):
        message = failure_of(path)
        assert message.count("cannot be compiled") == message.count("# wrong") == 5


@pytest.mark.parametrize(
    "body",
    [
        "found = []\nfound.append(float(state.steps > 1))\nprint(np.array(found).argmin())",
        "def twice(x):\n    return 2 * x\nfloat(state.steps > 1)\nprint(twice(1) + 1)",
        "total = float(state.steps > 1)\ndef add(x):\n    nonlocal total\n    total += x\nadd(1)",
    ],
)
def test_one_mistake_is_not_reported_as_several(tmp_path, body):
    assert failure_of(plugin_file(tmp_path, body)).count("cannot be compiled") == 1


def test_an_f_string_that_hides_its_number_is_warned_of(tmp_path):
    path = plugin_file(tmp_path, 'self.n = len(f"at {state.objective}")  # here', members="n = 0")
    for _ in ("compiled", "cached"):
        with pytest.warns(UserWarning, match="<object type:float64>") as caught:
            run(path)
        assert marked_place(path) in str(caught[0].message)


def test_a_subclass_of_a_built_in_calls_its_parent(tmp_path):
    body = "FreeMove.moves_for_variable(self, state, variable)"
    result = run(plugin_file(tmp_path, body, **EXTENDS_FREE), overrides=["operators.free=off"])
    assert result.operators["mine"]["applied"] > 0


@pytest.mark.parametrize(
    ("body", "options", "cause"),
    [
        ("state.value[0] = 1  # here", {}, "read-only"),
        ("state.values[0]  # here", {}, "Did you mean 'value'?"),
        ("x = 1\nunknown(x)  # here", {}, "'unknown' is not defined"),
        ("state.propose(state.value[0], 1)  # here", {}, "int()"),
        ("state.propose(1)  # here", {}, "missing a required argument: 'value'"),
        ("np.max(state.value, initial=0.0)  # here", {}, "keyword argument 'initial'"),
        ("max(range(3), key=lambda v: state.slope[v])  # here", {}, "keys.argmin()"),
        ("found = []  # here\nprint(len(found))", {}, "[0 for _ in range(0)]"),
        ("np.argmin([1.0, 2.0])  # here", {}, "np.array(the_list).argmin()"),
        ("print(float(state.steps > 1))  # here", {}, "1.0 * condition"),
        ("np.concatenate([state.violated_rows(), np.arange(3)])  # here", {}, "np.int32"),
        ("print(TABLE[0])  # here", {"top": "TABLE = {0: 1}"}, "'TABLE' is not a number"),
        ("print(self.items[0])  # here", {"members": "items = [1]"}, "Mine.items is not a number"),
        ("self.heat *= 0.5  # here", {"members": "heat = 1"}, "Set it up as a float"),
        ("x = 1\nif 0 < (v := state.random_below(3)) < 2:  # here\n    x = v", {}, "of its own"),
        ("x = state.value if state.steps else 3  # here\nprint(x)", {}, "expression needs one"),
        pytest.param(
            "helper()",
            {"top": "def helper():  # here\n    [v := i for i in range(3)]"},
            "cell variable",
            marks=pytest.mark.skipif(sys.version_info >= (3, 12), reason="it has no cell there"),
        ),
        ("import os  # here", {}, "top of the file"),
        ("helper()", {"top": "def helper():\n    x = 1\n    return open(x)  # here"}, "'open'"),
        ("super().moves_for_variable(state, variable)  # here", EXTENDS_FREE, "Parent.method"),
        ("state.add(0, 1)  # here", {}, "never state.offer()"),
        (FLIP, {"members": "def __init__(self):  # here\n    pass"}, "cannot have an __init__"),
        (FLIP, {"top": "def (:  # here"}, "failed to load"),
        (FLIP, {"top": "import no_such_module  # here"}, "ModuleNotFoundError"),
        (FLIP, {"members": "@hookimpl\ndef setup(self, state):\n    {}[1]  # here"}, "KeyError"),
        (FLIP, {"members": "@hookimpl\ndef on_mov(self, state):  # here\n    pass"}, "'on_move'?"),
        (FLIP, {"members": "def setup(self, state):  # here\n    pass"}, "@hookimpl"),
        (
            FLIP,
            {"members": "@hookimpl\ndef on_move(self, state):  # here\n    pass"},
            "on_move(self, state, move)",
        ),
    ],
)
def test_a_mistake_gets_its_cause_and_line(tmp_path, body, options, cause):
    path = plugin_file(tmp_path, body, **options)
    message = failure_of(path)
    assert cause in message and marked_place(path) in message and "jit=false" in message
    is_about_compiling = "cannot be compiled" in message
    assert ("@plain_python" in message and "Record" in message) == is_about_compiling
    assert len(message.splitlines()) == 3 + is_about_compiling
    assert len(message.replace(str(path), "")) < 600


@pytest.mark.parametrize("jit", [True, False])
@pytest.mark.parametrize(
    ("body", "options", "cause"),
    [
        ("yield 1", {}, "cannot yield"),
        ("return [(0, 1)]", {}, "returns a number or nothing"),
        ("state.objective_delta(move)", SCORER, "must return its result"),
        ("if state.steps < 5:\n    return 1.0", SCORER, "returned None"),
        ("score = 1.0 if state.steps < 5 else None\nreturn score", SCORER, "returned None"),
        ("return 77", {"base": "Strategy", "hook": "optimize()"}, "no move on offer"),
    ],
)
def test_a_wrong_result_is_blamed_on_its_hook(tmp_path, body, options, cause, jit):
    path = plugin_file(tmp_path, body, **options)
    message = failure_of(path, jit=jit)
    assert cause in message and "'mine'" in message and f"{path}:9" in message


RARE_DIVISION = """
self.n_calls += 1
if state.random() < 0.01:
    print(1.0 / (state.value[0] - state.value[0]))  # here
"""


@pytest.mark.parametrize("replay_seconds", [10.0, -1.0], ids=["replayed", "too long to replay"])
def test_a_rare_exception_in_compiled_code_gets_its_line(tmp_path, monkeypatch, replay_seconds):
    monkeypatch.setattr(failure, "_REPLAY_SECONDS", replay_seconds)
    path = plugin_file(tmp_path, RARE_DIVISION, members="n_calls = 0")
    message = failure_of(path)
    assert "ZeroDivisionError" in message and marked_place(path) in message


@pytest.mark.parametrize("hook", ["random_move()", "on_move(move)"])
def test_an_exception_that_cannot_recur_in_place_gets_its_line(tmp_path, hook):
    body = "self.n_calls += 1\nreturn 1 // (self.n_calls - 30)  # here"
    members = "n_calls = 0\n@hookimpl\ndef moves_for_row(self, state, row):\n    pass"
    path = plugin_file(tmp_path, body, members=members, hook=hook)
    assert marked_place(path) in failure_of(path)


def test_a_bad_move_is_shown(tmp_path):
    body = "state.add(0, 1 - state.value[0])\nstate.add(3, 2)  # here\nstate.offer()"
    path = plugin_file(tmp_path, body)
    message = failure_of(path, threads=2)
    assert marked_place(path) in message
    assert "x0 = 1 (now 0, bounds 0 to 1), x3 = 2 (now 0, bounds 0 to 1)" in message
