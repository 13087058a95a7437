"""Indicator rows, SOS and semi-continuous variables, as files spell them."""

import pickle

import pytest
from model_checks import INF, bounds, content, read_text, rows, scip_model

from lsframework import FormatError, FormatWarning, read, write
from lsframework.cli import check
from lsframework.model.conditions import Conditions, Indicator, OrderedSet, Semi

EXPECTED = Conditions(
    (Indicator("on", "z", 1, -INF, 3), Indicator("off", "z", 0, 1, 1)),
    (OrderedSet("one", 1, ("a", "b")), OrderedSet("two", 2, ("b", "c", "a"))),
    (Semi("s", 2.5, 8), Semi("n", 3, 8)),
)
LP = """Maximize
 a + b + c + z + s + n
Subject To
 cap: a + b + c <= 9
 on: z = 1 -> a + 2 b <= 3
 off: z = 0 -> c = 1
Bounds
 2.5 <= s <= 8
 2.5 <= n <= 8
Binaries
 z
Generals
 n
Semi-Continuous
 s n
SOS
 one: S1:: a:1 b:2
 two: S2:: a:3 b:-1.5 c:2
End
"""
MPS = """NAME
OBJSENSE MAX
ROWS
 N gain
 L cap
 L on
 E off
COLUMNS
 a gain 1 cap 1
 a on 1
 b gain 1 cap 1
 b on 2
 c gain 1 cap 1
 c off 1
 z gain 1
 s gain 1
 n gain 1
RHS
 R cap 9 on 3
 R off 1
BOUNDS
 BV B z
 SC B s 8
 LO B s 2.5
 LO B n 2.5
 SI B n 8
SOS
 S1 one
  a 1
  b 2
 S2 two
  a 3
  b -1.5
  c 2
INDICATORS
 IF on z 1
 IF off z 0
ENDATA
"""


def edited(tmp_path, text, *changes):
    for old, new in zip(changes[::2], changes[1::2]):
        assert old in text
        text = text.replace(old, new)
    return read_text(tmp_path, text, "model.mps" if text.startswith("NAME") else "model.lp")


@pytest.mark.parametrize(
    "case",
    [
        (LP,),
        (LP, "S1:: a:1 b:2", "s1 ::\n  a : 1\n  b : +2e0"),
        (LP, "z = 1 -> a", "z=1->a"),
        (LP, "Semi-Continuous\n s n", "semi\n s\nSemi-Integer\n n", "Generals\n n\n", ""),
        (LP, " off: z = 0 -> c = 1\n", "", "End", "General Constraints\n off: z = 0 -> c = 1\nEnd"),
        (MPS,),
        (MPS, " SI B n 8", " UI B n 9\n SC B n 8"),
        (MPS, " B ", " "),
        (MPS, "S1 one\n  a 1\n  b 2", "S1 SOS one 1\n  one a 1\n  one b 2", "\nSOS", "\nSETS"),
        (MPS, "  a 1\n  b 2", "  a\n  b"),
        (
            *(MPS, " S1 one\n  a 1\n  b 2\n", ""),
            *(" a gain", " S1 one 'MARKER' 'SOSORG'\n a gain"),
            *(" c gain", " last 'MARKER' 'SOSEND'\n c gain"),
        ),
    ],
    ids=lambda case: str(case[1:]),
)
def test_each_spelling_gives_the_same_model(tmp_path, case):
    problem = edited(tmp_path, *case)
    assert problem._conditions == EXPECTED
    assert problem.variable_names == tuple("abczsn")
    assert problem.is_integer.tolist() == [False, False, False, True, False, True]
    assert (bounds(problem)["s"], rows(problem)["on"]) == ((0, 8), (-INF, {"a": 1, "b": 2}, INF))


def test_copies_are_the_same_model(tmp_path):
    problem = edited(tmp_path, LP)
    write(problem, tmp_path / "copy.lp")
    for copy in (read(tmp_path / "copy.lp"), pickle.loads(pickle.dumps(problem))):
        assert (content(copy), copy._conditions) == (content(problem), EXPECTED)


def test_an_indicator_range_is_written_as_two_rows(tmp_path):
    write(edited(tmp_path, MPS, "BOUNDS", "RANGES\n R on 2\nBOUNDS"), tmp_path / "copy.lp")
    found = read(tmp_path / "copy.lp")._conditions.indicators[:2]
    assert found == (("on_lhs", "z", 1, 1, INF), ("on_rhs", "z", 1, -INF, 3))


@pytest.mark.parametrize("form", ["lp", "mps"])
@pytest.mark.parametrize("name", ["a", "a-1", "2nd", "x[0,-1]"])
def test_what_gurobi_writes(tmp_path, name, form):
    gurobipy = pytest.importorskip("gurobipy")
    (tmp_path / "model.lp").write_text(LP)
    with gurobipy.Env(params={"OutputFlag": 0}) as env:
        model = gurobipy.read(str(tmp_path / "model.lp"), env)
        model.getVarByName("a").VarName = name
        model.write(str(tmp_path / f"theirs.{form}"))
    problem = read(tmp_path / f"theirs.{form}")
    assert sorted(problem.variable_names) == sorted([name, *"bczsn"])
    assert problem._conditions.indicators == EXPECTED.indicators
    assert problem._conditions.semis == EXPECTED.semis
    assert [each.members for each in problem._conditions.sets] == [(name, "b"), ("b", "c", name)]


def test_what_scip_writes_and_what_it_cannot(tmp_path):
    (tmp_path / "model.lp").write_text(LP)
    scip_model(tmp_path / "model.lp").writeProblem(str(tmp_path / "theirs.lp"))
    with pytest.warns(FormatWarning, match="'semicont_s' only as a comment"):
        conditions = read(tmp_path / "theirs.lp")._conditions
    assert (conditions.sets, conditions.indicators[0]) == (EXPECTED.sets, EXPECTED.indicators[0])


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ((LP, "z = 1 ->", "z = 2 ->"), "line 5: an indicator row begins .* 'on'"),
        ((LP, "z = 1 ->", "z = 1 <->"), "line 5: an indicator row begins"),
        ((LP, "z = 1 ->", "z >= 1 ->"), "line 5: an indicator row begins"),
        ((LP, "Binaries\n z\n", ""), "'z' switches the indicator row 'on', but is not binary"),
        ((LP, "S1::", "S3::"), "line 17: expected S1:: or S2::"),
        ((LP, "b:2", "b"), "line 17: expected 'variable:weight'"),
        ((LP, "b:2", "a:2"), "line 17: 'a' is twice in SOS 'one'"),
        ((LP, "End", "General Constraints\n g: a = NORM ( 1 ) ( b , c )\nEnd"), "line 20: general"),
        ((MPS, "IF on z 1", "IF on z 2"), "line 36: the row 'on' can be switched only"),
        ((MPS, "IF off", "IF on"), "line 37: the row 'on' has a second switch"),
        ((MPS, "IF off", "IF gain"), "line 37: the row 'gain' is of type N"),
        ((MPS, "IF off", "IFF off"), "line 37: expected a line of the form"),
        ((MPS, " S1 one", " S3 one"), "line 28: the type of an SOS"),
        ((MPS, "  b 2", "  d 2"), "line 30: unknown column 'd'"),
        ((MPS, "  b 2", "  b two"), "line 30: expected a number"),
        ((MPS, " c gain", " m 'MARKER' 'SOSORG'\n c gain"), "line 13: .* do not pair up"),
    ],
    ids=lambda value: str(value[1:3]),
)
def test_refusal(tmp_path, case, message):
    with pytest.raises(FormatError, match=message):
        edited(tmp_path, *case)


def test_equal_weights_warn(tmp_path):
    with pytest.warns(FormatWarning, match="equal weights"):
        problem = edited(tmp_path, LP, "c:2", "c:3")
    assert problem._conditions.sets[1].members == ("b", "a", "c")


def test_the_check_names_the_conditions_that_fail(tmp_path, capsys):
    edited(tmp_path, LP)
    (tmp_path / "a.sol").write_text("a 2\nb 0.75\nc 0\nz 1\ns 1\nn 0\nindslack_on 0\n")
    assert check.main([str(tmp_path / "model.lp"), str(tmp_path / "a.sol")]) == 1
    assert capsys.readouterr().out.splitlines()[2:] == [
        "SOS one is violated by 0.75",
        "SOS two is violated by 0.75",
        "row on is violated by 0.5",
        "variable s is outside its bounds",
    ]


def test_in_an_edited_file_a_word_of_known_variables_is_an_expression(tmp_path):
    text = "\\ LP format - for model browsing\nMaximize\n x + y\nSubject To\n c: 3x-y <= 1\nEnd"
    with pytest.warns(FormatWarning, match="line 5: a word without blanks"):
        assert rows(read_text(tmp_path, text)) == {"c": (-INF, {"x": 3, "y": -1}, 1)}
