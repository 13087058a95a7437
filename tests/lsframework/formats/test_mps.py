import pytest
from model_checks import INF, bounds, objective, read_text, rows

from lsframework.errors import FormatError
from lsframework.formats import FormatWarning

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def mps(tmp_path):
    """With the defaults, `rest` begins on line 10."""

    def build(rest="", row="L", head="NAME", columns=" y cost 2"):
        text = (
            f"{head}\nROWS\n N cost\n {row} r\nCOLUMNS\n m 'MARKER' 'INTORG'\n x cost 1 r 1\n"
            f"{columns}\n m 'MARKER' 'INTEND'\n{rest}\nENDATA\n"
        )
        return read_text(tmp_path, text, "model.mps")

    return build


@pytest.mark.parametrize(
    "head",
    ["NAME a b\nOBJSENSE MAX", "NAME\nOBJSENSE\n  MAXIMIZE", "objsense\nmax\nNAME a model"],
)
def test_sense_and_constant(mps, head):
    problem = mps("RHS\n s cost 5", head=head)
    assert (problem.sense, objective(problem)) == ("max", {"x": 1, "y": 2, "": -5})


def test_pulp_states_its_sense_in_a_comment(mps):
    with pytest.warns(FormatWarning, match="line 1: maximising"):
        assert mps(head="*SENSE:Maximize\nNAME").sense == "max"


def test_one_n_row_is_the_objective(mps):
    extra = "RHS\n s r 3\nRANGES\n s r 1\nQCMATRIX r\n x x 1"
    problem = mps(extra, row="N")
    assert (objective(problem), rows(problem)) == ({"x": 1, "y": 2}, {})
    assert objective(mps(extra, row="N", head="OBJNAME\n r")) == {"x": 1, "x*x": 1, "": -3}


def test_column_entries(mps):
    problem = mps(columns=" y r 1.5D1 $ a remark\n* x r 9\n x r 2 r 4\n RHS cost 1\nz r 1")
    assert rows(problem) == {"r": (-INF, {"x": 7, "y": 15, "z": 1}, 0)}
    assert objective(problem) == {"x": 1, "RHS": 1}


@pytest.mark.parametrize(
    ("row", "width", "sides"),
    [
        *[("L", width, (7, 10)) for width in (3, -3)],
        *[("G", width, (10, 13)) for width in (3, -3)],
        *[("E", 3, (10, 13)), ("E", -3, (7, 10)), ("E", 0, (10, 10)), ("G", 1e30, (10, INF))],
    ],
)
def test_ranges(mps, row, width, sides):
    assert rows(mps(f"RHS\n r 10\nRANGES\n w r {width}", row=row))["r"][::2] == sides


@pytest.mark.parametrize(
    ("lines", "domain"),
    [
        ("", (0, 1)),
        (" LO b x 0", (0, INF)),
        (" UP x 4.5", (0, 4)),
        (" MI b x", (-INF, INF)),
        (" FR x", (-INF, INF)),
        (" UP b x 3\n PL b x", (0, INF)),
        (" fx b x -3", (-3, -3)),
        (" UP b x -2\n LO b x -5", (-5, -2)),
        (" LO b x -1e20\n UP b x 9e19", (-INF, 9e19)),
        (" BV x 1", (0, 1)),
        (" BV b x 1.0", (0, 1)),
    ],
)
def test_bounds(mps, lines, domain):
    assert bounds(mps(f"BOUNDS\n{lines}"))["x"] == domain


@pytest.mark.parametrize(
    ("line", "domain"), [("BV b z", (0, 1)), ("LI b z 2", (2, INF)), ("UI b z 7", (0, 7))]
)
def test_bounds_that_make_a_column_integer(mps, line, domain):
    assert bounds(mps(f" z r 1\nBOUNDS\n {line}"))["z"] == domain


def test_negative_upper_bound_frees_the_lower(mps):
    with pytest.warns(FormatWarning, match="line 11: 'x' has a negative upper bound"):
        assert bounds(mps("BOUNDS\n UI b x -2"))["x"] == (-INF, -2)


@pytest.mark.parametrize(
    "section",
    [
        "QUADOBJ\n x x 6\n y x 5",
        "QSECTION cost\n x y 2\n x x 6\n x y 3",
        "QMATRIX\n x x 6\n x y 5\n y x 5",
        "QCMATRIX cost\n x x 3\n x y 2.5\n y x 2.5",
    ],
)
def test_quadratic_objective(mps, section):
    assert objective(mps(section)) == {"x": 1, "y": 2, "x*x": 3, "x*y": 5}


@pytest.mark.parametrize(
    "section", ["QSECTION r\n x x 6\n x y 5", "QCMATRIX r\n x x 3\n x y 2\n y x 2.5\n x y .5"]
)
def test_quadratic_row(mps, section):
    assert rows(mps(section))["r"][1] == {"x": 1, "x*x": 3, "x*y": 5}


FIXED = """NAME          TWO WORDS
ROWS
 N  NET COST
 G  ROW 1
COLUMNS
    MARKER                 'MARKER'                 'INTORG'
    COL 1     NET COST           2.0   ROW 1              3.0
    MARKER                 'MARKER'                 'INTEND'
RHS
              ROW 1              4.0
BOUNDS
 UP SET A     COL 1              9.0
QCMATRIX      ROW 1
    COL 1     COL 1              1.0
ENDATA
"""


def test_fixed_layout_with_blanks_in_names(tmp_path):
    problem = read_text(tmp_path, FIXED, "model.mps")
    assert rows(problem) == {"ROW 1": (4, {"COL 1": 3, "COL 1*COL 1": 1}, INF)}
    assert (objective(problem), bounds(problem)) == ({"COL 1": 2}, {"COL 1": (0, 9)})
    with pytest.raises(FormatError, match="line 12: '9,0' has a comma"):
        read_text(tmp_path, FIXED.replace("9.0", "9,0"), "model.mps")


@pytest.mark.parametrize(
    ("part", "text", "message"),
    [
        ("head", "OBJSENSE UP", "line 1: OBJSENSE must be MIN or MAX"),
        ("head", "OBJSENSE", "line 1: OBJSENSE takes exactly one value"),
        ("head", "OBJNAME r", "line 1: OBJNAME must name a row of type N"),
        ("row", "Q", "line 4: the type of a row"),
        ("row", "L r\n G", "line 5: the row 'r' is declared twice"),
        ("columns", " y csot 1", "line 8: unknown row 'csot'. Did you mean 'cost'"),
        ("columns", " y cost nan", "line 8: expected a number, but found 'nan'"),
        ("columns", " y cost 1_0", "line 8: expected a number"),
        ("columns", " y cost inf", "line 8: the number inf must be finite"),
        ("columns", " y cost 1 r", "line 8: expected a line of the form"),
        ("rest", "RHS\n a r 1\n b r 2", "line 12: 'b' is a second set in RHS"),
        ("rest", "RHS\n a r 1\n a r 2", "line 12: the row 'r' has two different values"),
        ("rest", "BOUNDZ\n UP b x 1", "line 10: unknown section 'BOUNDZ'. .* 'BOUNDS'"),
        ("rest", "BOUNDS\n UP b xx 1", "line 11: unknown column 'xx'. Did you mean 'x'"),
        ("rest", "BOUNDS\n XX b x 1", "line 11: unknown type of bound"),
        ("rest", "BOUNDS\n UP x", "line 11: expected a line of the form"),
        ("rest", "QUADOBJ\n x y 1\n y x 1", "line 12: .* listed in both orders"),
        ("rest", "QMATRIX\n x y 1", "line 11: .* listed in one order only"),
        ("rest", "QCMATRIX\n x x 1", "line 10: QCMATRIX needs the name of its row"),
        ("rest", "ENDATA\nQUADOBJ\n x x 1", "line 11: found 'QUADOBJ' after ENDATA"),
    ],
)
def test_refusal(mps, part, text, message):
    with pytest.raises(FormatError, match=f"model.mps, {message}"):
        mps(**{part: text})


def test_a_column_that_has_only_bounds_is_an_unused_variable(tmp_path):
    text = "ROWS\n N cost\nCOLUMNS\n x cost 1\nBOUNDS\n BV b x\n FR b spare\n FX b half 0.5\nENDATA"
    with pytest.warns(FormatWarning, match="line 7: 'spare' has a bound, but is not in COLUMNS"):
        problem = read_text(tmp_path, text, "model.mps")
    assert (bounds(problem), problem.helper_names) == (
        {"x": (0, 1), "spare": (-INF, INF)},
        ("half",),
    )
