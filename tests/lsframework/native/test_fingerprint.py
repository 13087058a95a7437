"""After any edit of a plugin, the compiled run computes what jit=false computes."""

import random
import sys
import textwrap
import types

import pytest
from plugin_files import plugin_file, run

import lsframework
from lsframework.native.compile import kernel, on_compile
from lsframework.native.fingerprint import fingerprint, fingerprint_of_layout
from lsframework.native.record import Mirror

IMPORTS = "import collections, enum, math, numba\nimport numpy as np\n"
#: An expression, the code above it with a gap, and what may stand in that gap.
PIECES = [
    ("len(DATA[WINDOW])", "DATA = np.ones(9)\nWINDOW = slice({})", ["2", "5", "1, 9, 2"]),
    ("head()", "ROW = np.ones(9)\ndef head(): return len(ROW[:{}])", ["2", "5"]),
    ("2 * Kind(2.5)", "Kind = {}", ["numba.int64", "numba.float64", "np.int8"]),
    ("2 * same(2.5)", "@numba.njit({})\ndef same(x): return x", ["", "'i8(i8)'", "'i8(f8)'"]),
    (
        "2 * kept(2.5)",
        "@numba.njit(locals={{'y': numba.{}}})\ndef kept(x):\n    y = x\n    return y",
        ["int32", "float32"],
    ),
    ("Pair(1, 5).b", "Pair = collections.namedtuple('Pair', '{}')", ["a b", "b a"]),
    ("Level.HIGH.value", "class Level(enum.Enum):\n    HIGH = {}", ["3", "8"]),
    ("rounded(2.5)", "from math import {} as rounded", ["floor", "ceil"]),
    (
        "first() + 2 * second() + 4 * third()",
        "first, second = (lambda: 1), (lambda: 2)\nthird = {}",
        ["first", "second"],
    ),
]


def test_random_edits_of_a_plugin(tmp_path):
    generator = random.Random(5)
    problem = lsframework.Problem(c=[-1], bounds=(0, 1000))
    body = f"state.propose(0, {' + '.join(piece[0] for piece in PIECES)})"
    choices = [generator.choice(options) for *_, options in PIECES]
    objectives = set()
    for edited in generator.sample(range(len(PIECES)), 5):
        for _ in range(1 if objectives else 2):
            others = [one for one in PIECES[edited][2] if one != choices[edited]]
            choices[edited] = generator.choice(others)
            top = "\n".join(piece[1].format(choice) for piece, choice in zip(PIECES, choices))
            path = plugin_file(tmp_path, body, top=IMPORTS + top)
            compiled, plain = (
                run(path, problem, ["operators=off"], max_steps=1, jit=jit).objective
                for jit in (True, False)
            )
            assert compiled == plain, top
            objectives.add(compiled)
    assert len(objectives) > 3


def function_of(source):
    scope = {"__name__": "cell"}
    exec(IMPORTS + textwrap.dedent(source), scope)
    return scope["f"]


@pytest.mark.parametrize(
    ("source", "first", "second"),
    [
        *((f"{top}\ndef f(): return {call}", *options[:2]) for call, top, options in PIECES),
        ("from {} import floor\nf = lambda: floor(1.5)", "math", "numpy"),
        ("from {} import random\nf = lambda: random()", "random", "numpy.random"),
        ("def f(*, k={}): return k", "1", "2"),
        ("def f(k{}): return k", "", "=None"),
        ("K = {}\nf = lambda: K", "1", "'1'"),
        ("K = {}\nf = lambda: K", "0.0", "-0.0"),
        ("K = np.array([1, {}])\nf = lambda: K", "2", "3"),
        ("def f({}): pass", "a: float, b", "a, b: float"),
        ("K = {}\nf = lambda: K", "np.float32(1)", "np.float64(1)"),
        ("K = np.ones((2, 2), order='{}')\nf = lambda: K", "C", "F"),
        ("K = numba.float64[{}]\nf = lambda: K", ":", "::1"),
        ("K = range({})\nf = lambda: K", "2", "3"),
        ("f = lambda x: x in {{{}, 7}}", "1", "2"),
        ("@numba.njit(error_model='{}')\ndef f(): pass", "python", "numpy"),
        ("@numba.njit(fastmath={{'{}'}})\ndef f(): pass", "nnan", "ninf"),
    ],
)
def test_what_is_described_has_a_stable_hash_of_its_own(source, first, second):
    one, again, other = (fingerprint(function_of(source.format(x))) for x in (first, first, second))
    assert one == again and one.digest != other.digest and not one.opaque


def test_the_same_code_is_looked_at_with_the_globals_of_the_moment():
    function = function_of("def f(x): return abs(x)")
    built_in = fingerprint(function)
    function.__globals__["abs"] = function_of("def f(x): return x")
    assert fingerprint(function) != built_in
    del function.__globals__["abs"]
    assert fingerprint(function) == built_in


@pytest.mark.parametrize(
    "edit",
    [
        "K = 1.0",
        "TABLE[0] = 5",
        "helper.__code__ = (lambda x=1, *, y=2: x - y).__code__",
        "helper.__defaults__ = (3,)",
        "helper.__kwdefaults__['y'] = 3",
        "closed.__closure__[0].cell_contents = 3",
        "module.limit = 3",
        "Mine.step = lambda self: 0",
        "Mine.pair = (1.0, 2)",
        "Other.step = lambda self: 1",
    ],
)
def test_a_remembered_layout_notices_an_edit_in_place(edit):
    scope = function_of(f"""
        import types
        from lsframework.plugin import Record
        K, module = 1, types.ModuleType("mine")
        TABLE = {"np.ones(2)" if "TABLE" in edit else 0}
        module.limit = 2
        closed = (lambda k: lambda: k)(2)
        def helper(x=1, *, y=2): return x + y
        class Other(Record):
            def step(self): return 0
        class Mine(Record):
            pair = (1, 2)
            def step(self): return K, TABLE, helper(), closed(), module.limit, Other.step(self)
        def f(): pass
        """).__globals__

    def look():
        layout = Mirror(scope["Mine"]()).layout
        known = fingerprint_of_layout(layout)
        assert known == fingerprint(layout)
        return known

    before = look()
    assert (look() is before) == ("TABLE" not in edit)
    exec(edit, scope)
    assert look() != before


def test_slices_among_the_constants_count_as_in_python_3_14():
    def with_constant(value):
        function = function_of("def f(): return 7")
        function.__code__ = function.__code__.replace(co_consts=(None, value))
        return fingerprint(function)

    assert with_constant(slice(2)) == with_constant(slice(2)) != with_constant(slice(5))


@pytest.mark.parametrize(
    "value", ["object()", "(numba.njit(lambda: 1),)", "numba.njit(parallel=True)(lambda: 1)", "[1]"]
)
def test_all_else_is_opaque(value):
    one, other = (fingerprint(function_of(f"K = {value}\nf = lambda: K")) for _ in range(2))
    assert one.opaque and one.exact() == one.exact() != other.exact()


def test_a_users_module_with_a_standard_name_is_no_library(monkeypatch):
    module = types.ModuleType("colorsys")
    module.__file__, module.SHADE = "/project/colorsys.py", 1
    monkeypatch.setitem(sys.modules, "colorsys", module)
    function = function_of("import colorsys\nf = lambda: colorsys.SHADE")
    before = fingerprint(function)
    module.SHADE = 2
    assert fingerprint(function) != before


def test_opaque_objects_that_only_setup_uses_leave_a_plugin_cached(tmp_path):
    members = "@hookimpl\ndef setup(self, state):\n    self.size = len(TABLE)"
    path, compiled = plugin_file(tmp_path, members=members, top="TABLE = {1: object()}"), []
    run(path)
    token = on_compile.set(compiled.append)
    run(path)
    on_compile.reset(token)
    assert not compiled


def test_an_opaque_helper_of_a_method_takes_effect_when_edited(tmp_path):
    problem = lsframework.Problem(c=[-1], bounds=(0, 1000))
    for step in (3, 50):
        top = f"import numba\n@numba.vectorize(['i8(i8)'])\ndef up(x): return x + {step}"
        members = "def target(self):\n    return up(1)"
        path = plugin_file(tmp_path, "state.propose(0, self.target())", top=top, members=members)
        assert run(path, problem, ["operators=off"], max_steps=1).x[0] == 1 + step


def test_a_helpers_options_hold_for_it_alone():
    source = """
    def plain(x): return 1.0 / x
    @numba.njit(error_model="numpy")
    def lenient(x): return 1.0 / x + plain(1.0)
    def f(x, y): return lenient(x) + plain(y)
    """
    function = kernel(function_of(source))
    assert function(0.0, 1.0) == float("inf")
    with pytest.raises(ZeroDivisionError):
        function(1.0, 0.0)
