"""The habits of GLPK, Xpress and lp_solve, in files laid out as these programs write them."""

import pytest
from model_checks import INF, bounds, objective, read_text, rows

from lsframework import FormatError, FormatWarning
from lsframework.model.conditions import OrderedSet, Semi

GLPK_LP = """\\* Problem: mix *\\

Minimize
 cost: + 4 nan - /t + f(1
\\* constant term = -2.5 *\\

Subject To
 band: + nan + /t - ~r_1 = 1

Bounds
 0 <= ~r_1 <= 4

End
"""
GLPK = "* Problem:    mix\n* Class:      LP\n* Rows:       1\n"
LP_SOLVE = "*<meta creator='lp_solve v5.5'>\n"
XPRESS = "* FICO Xpress v9.9.1, Community\n"
XPRESS_LP = """\\Names escaped using: @
\\FICO Xpress v9.9.1, Community

Maximize
__OBJ___: 7 + x@5B1@5D + @_end + S1 + lot + inf + [ 2 f(1^2 ] / 2

Subject To
band: lot + S1 <= 5
          lot + S1 >= 1

Delayed rows
late: lot + inf <= 30

Model cuts
cut: lot - inf <= 40

\\Special Ordered Sets
a@20set: 0 S1 - x@5B1@5D + 2.5 @_end = S2

Bounds
x@5B1@5D <= 1
@_end <= 2
S1 <= 3
lot <= 9

Semi Continuous
lot > 4

End
"""


def mps(folder, opening, rest, more_rows=""):
    text = (
        f"{opening}NAME\nROWS\n N o\n L r\n{more_rows}COLUMNS\n x o 1 r 1\n y o 2\n{rest}\nENDATA"
    )
    return read_text(folder, text, "model.mps")


def test_an_lp_file_of_glpk(tmp_path):
    problem = read_text(tmp_path, GLPK_LP)
    assert objective(problem) == {"nan": 4, "/t": -1, "f(1": 1, "": -2.5}
    assert rows(problem) == {"band": (1, {"nan": 1, "/t": 1}, 5)}


def test_a_constant_copied_from_glpks_comment_counts_once(tmp_path):
    with pytest.warns(FormatWarning, match="line 5: the objective has a constant"):
        assert read_text(tmp_path, GLPK_LP.replace("f(1", "f - 2.5")).objective_constant == -2.5


@pytest.mark.parametrize("opening", [GLPK, LP_SOLVE])
def test_writers_that_keep_the_sign_of_the_constant(tmp_path, opening):
    with pytest.warns(FormatWarning, match="means the constant 5"):
        assert mps(tmp_path, opening, "RHS\n B o 5").objective_constant == 5


def test_lp_solve_with_a_maximum_and_a_set(tmp_path):
    rest = "RHS\n B o -5\nBOUNDS\n UP B x 1\n UP B y 1\nSOS\n S1 SOS s 1\n SOS y 1\n SOS x 2"
    problem = mps(tmp_path, f"{LP_SOLVE}OBJSENSE\n MAX\n", rest)
    assert problem.objective_constant == 5
    assert problem._conditions.sets == (OrderedSet("s", 1, ("y", "x")),)


def test_an_lp_file_of_xpress(tmp_path):
    problem = read_text(tmp_path, XPRESS_LP)
    terms = dict.fromkeys(["x[1]", "end", "S1", "lot", "inf", "f(1*f(1"], 1)
    assert objective(problem) == terms | {"": 7}
    assert rows(problem) == {
        "band": (1, {"lot": 1, "S1": 1}, 5),
        "late": (-INF, {"lot": 1, "inf": 1}, 30),
        "cut": (-INF, {"lot": 1, "inf": -1}, 40),
    }
    assert problem._conditions.sets == (OrderedSet("a set", 2, ("x[1]", "S1", "end")),)
    assert problem._conditions.semis == (Semi("lot", 4, 9),)


@pytest.mark.parametrize(
    ("lower", "least", "has_gap"), [(-2, 0, True), (1, 4, False), (6, 6, False)]
)
def test_a_lower_bound_beside_a_threshold(tmp_path, lower, least, has_gap):
    problem = read_text(tmp_path, XPRESS_LP.replace("lot <= 9", f"{lower} <= lot <= 9"))
    assert (bounds(problem)["lot"], bool(problem._conditions.semis)) == ((least, 9), has_gap)


def test_an_mps_file_of_xpress(tmp_path):
    rest = " * late 1 cut 1\nBOUNDS\n SC B x 9\n FX B y 1\n BV B y\n UP B * -1"
    problem = mps(tmp_path, XPRESS, rest, "DELAYEDROWS\n L late\nMODELCUTS\n G cut\n")
    assert problem.row_names == ("r", "late", "cut")
    assert bounds(problem) == {"x": (0, 9), "y": (1, 1), "*": (0, -1)}
    assert problem._conditions.semis == (Semi("x", 1, 9),)


def test_a_set_as_a_row_in_another_writers_file(tmp_path):
    text = "Maximize\n x\nSubject To\n x + 2 y = S1\nBinaries\n x y\nEnd"
    with pytest.warns(FormatWarning, match="line 4: .* taken for an SOS"):
        assert read_text(tmp_path, text)._conditions.sets == (OrderedSet("sos0", 1, ("x", "y")),)
    with pytest.raises(FormatError, match="line 4: expected a number on the right-hand side"):
        read_text(tmp_path, text.replace(" x\n", " x + S1\n"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Semi Continuous", "Partial Integers", "partial integers are not supported"),
        ("__OBJ___: 7", "__OBJ___:Priority=0 Weight=1\n 7", "several objectives"),
        ("late: lot", "late: { EXP ( lot ) }", "nonlinear formulas"),
        ("0 S1 -", "3 + S1 -", "an SOS takes only variables"),
        ("lot > 4", "lot < 4", "expected a variable, but found '<'"),
    ],
)
def test_refusal_in_lp(tmp_path, old, new, message):
    with pytest.raises(FormatError, match=message):
        read_text(tmp_path, XPRESS_LP.replace(old, new))


@pytest.mark.parametrize(
    ("rest", "more_rows", "message"),
    [
        ("BOUNDS\n PI B x 5", "", "partial integers"),
        ("", " N second 0 1 0.001 0.001\n", "several objectives"),
        (" y r = y * y", "", "nonlinear formulas"),
    ],
)
def test_refusal_in_mps(tmp_path, rest, more_rows, message):
    with pytest.raises(FormatError, match=message):
        mps(tmp_path, XPRESS, rest, more_rows)


@pytest.mark.parametrize(
    "text",
    [
        "/* cost */\nmin: 2x + y;\nc: x + y >= 1;\nint x;",
        "// gain\nmax: ;\nx + y <= 4;",
        "Maximize: 3 x\n + y;\n-5 <= x - y <= 5;",
        "2 x + y;\nx >= 1;",
    ],
)
@pytest.mark.parametrize("name", ["model.lp", "model.txt"])
def test_lp_solves_own_format_is_named(tmp_path, text, name):
    with pytest.raises(FormatError, match=rf"lp_solve's own .*{name} -wfmps .*model\.mps"):
        read_text(tmp_path, text, name)


@pytest.mark.parametrize(
    "text", ["var x;\nmaximize z: x;", "Minimize:\n x;\nSubject To\n x >=\nEnd"]
)
def test_not_every_semicolon_is_lp_solves(tmp_path, text):
    with pytest.raises(FormatError) as refusal:
        read_text(tmp_path, text)
    assert "lp_solve's" not in str(refusal.value)
