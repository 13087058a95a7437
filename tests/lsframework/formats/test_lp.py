import pytest
from model_checks import INF, bounds, objective, read_text, rows

from lsframework.errors import FormatError
from lsframework.formats import FormatWarning

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def lp(tmp_path):
    """The objective is on line 2, the rows begin on line 4 and the bounds on line 6."""

    def build(goal="x + y", rows="", bounds="", rest="Generals\n x y"):
        text = f"Minimize\n {goal}\nSubject To\n {rows}\nBounds\n {bounds}\n{rest}\nEnd\n"
        return read_text(tmp_path, text)

    return build


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("cost: 3x+2.5y", {"x": 3, "y": 2.5}),
        ("- x + -2 y - - 4", {"x": -1, "y": -2, "": 4}),
        ("5 + 2 * x + 1e2y + .5 x - 1.E-1", {"x": 2.5, "y": 100, "": 4.9}),
        ("1e17 x + x - 1e17 x", {"x": 1}),
        ("[ 4 x^2 + 6 x*y + 2 y * x + y ^2 ]/2", {"x*x": 2, "x*y": 4, "y*y": 0.5}),
        ("x - [ 2 x * x - 8 x * y ] / 2 + y", {"x": 1, "y": 1, "x*x": -1, "x*y": 4}),
        ("[ 2 x^2 ] / 2 - 3 [ 2 y^2 ] / 2.0", {"x*x": 1, "y*y": -3}),
        ("o:\n-\n3\nx\n+\n[\n4\nx\n*\ny\n]\n/\n2", {"x": -3, "x*y": 2}),
        ("3 x * y + y^2", {"x*y": 3, "y*y": 1}),
        ("x − 2 y \\ a comment: + 9 y", {"x": 1, "y": -2}),
        ("empty:", {}),
    ],
)
def test_objective(lp, text, terms):
    assert objective(lp(goal=text)) == terms


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("x + y < 3", (-INF, {"x": 1, "y": 1}, 3)),
        ("x =< 3", (-INF, {"x": 1}, 3)),
        ("x => -3", (-3, {"x": 1}, INF)),
        ("x ≥ + 3", (3, {"x": 1}, INF)),
        ("x == 3", (3, {"x": 1}, 3)),
        ("4 + x - 1 >= 10", (7, {"x": 1}, INF)),
        ("y - [ x^2 + 3 x * y ] <= 1", (-INF, {"y": 1, "x*x": -1, "x*y": -3}, 1)),
        ("-2 <= x + y + 1 <= 7", (-3, {"x": 1, "y": 1}, 6)),
        ("7 >= 2 x >= 2", (2, {"x": 2}, 7)),
        ("x\n<=\n1e30", (-INF, {"x": 1}, INF)),
        ("x >= -infinity", (-INF, {"x": 1}, INF)),
        (">= 2", (2, {}, INF)),
        ("3 <= 5", (-INF, {}, 2)),
    ],
)
def test_row(lp, text, row):
    assert rows(lp(rows=f"r: {text}")) == {"r": row}


def test_brackets_with_the_other_convention_are_taken_as_written(lp):
    with pytest.warns(FormatWarning, match="line 2: .* objective has no '/ 2'"):
        assert objective(lp(goal="[ 4 x * y ]")) == {"x*y": 4}
    with pytest.warns(FormatWarning, match="line 4: .* row has '/ 2'"):
        assert rows(lp(rows="r: [ 4 x * y ] / 2 = 2")) == {"r": (2, {"x*y": 2}, 2)}


@pytest.mark.parametrize(
    ("text", "domain"),
    [
        ("", (0, INF)),
        ("x FREE", (-INF, INF)),
        ("-Inf <= x <= +INFINITY", (-INF, INF)),
        ("inf >= x >= -3", (-3, INF)),
        ("-2.5 <= x <= 7.5", (-2, 7)),
        ("x <= 2.9999999999999996", (0, 3)),
        ("3 <= x\n y <= 1", (3, INF)),
        ("x <= 5\n x >= -1\n x <= 8", (-1, 8)),
        ("4 = x", (4, 4)),
        ("-1e20 <= x <= 9e19", (-INF, 9e19)),
    ],
)
def test_bound(lp, text, domain):
    assert bounds(lp(bounds=text))["x"] == domain


def test_negative_upper_bound_keeps_zero_below(lp):
    with pytest.warns(FormatWarning, match="line 6: 'x' has a negative upper bound"):
        assert bounds(lp(bounds="x <= -2"))["x"] == (0, -2)


def test_binaries_intersect_bounds_in_either_order(lp):
    expected = {"x": (1, 1), "y": (0, 1)}
    assert bounds(lp(bounds="x >= 1\n y free", rest="Binary\n x y")) == expected
    assert bounds(lp(rest="Binary\n x y\nBounds\n 1 <= x <= 5")) == expected


@pytest.mark.parametrize(
    "name",
    [
        *("n[0,east]", "n[-1,a+b][2]", "n[New York]", "f(1,_2)", "f(-1)", "a.b#1", "a/b", "größe"),
        *("e1", "E", "st", "bin", "gen", "end", "max", "free", "inf", "bound", "subject", "sos"),
    ],
)
def test_name_in_every_position(lp, name):
    problem = lp(
        goal=f"{name} + [ 2 {name}^2 + 2 {name} * x ] / 2 + 3\n {name}",
        rows=f"{name}: x + {name} >= 1\n {name} - x <= 5",
        bounds=f"{name} <= 4",
        rest=f"Generals\n {name}\n x",
    )
    product = "*".join(sorted([name, "x"]))
    assert objective(problem) == {name: 4, f"{name}*{name}": 1, product: 1}
    assert rows(problem) == {
        name: (1, {"x": 1, name: 1}, INF),
        "c1": (-INF, {name: 1, "x": -1}, 5),
    }
    assert bounds(problem) == {name: (0, 4), "x": (0, INF)}


def test_row_names_are_kept_apart(lp):
    with pytest.warns(FormatWarning, match="line 7: the row name 'c0' is repeated"):
        problem = lp(rows="x <= 1\n c0 : x <= 2\n 2nd-shift: x <= 3\n c0: x <= 4 last: x <= 5")
    assert problem.row_names == ("c0_", "c0", "2nd-shift", "c0_2", "last")


@pytest.mark.parametrize(
    "text",
    [
        "MAX x + y\nST x + y <= 1\nBIN x y\nEND",
        "maximise:\nx + y\nsuch  that:\nx + y <= 1\nbinaries\nx\ny\ngen\nsemi-continuous\nsos\nend",
        "\\* menu *\\\nmax\nobj:\n+1 x\n+1 y\n\ns.t.\nc0:\n+1 x\n+1 y\n<= 1\n\nbinary\n x\n y\nend",
        "  Maximum\n  x + y\n  Subject To\n  Lazy Constraints\n  x + y <= 1\n  Bin\n  x y\n  End",
        "Max\n x + y\nst\n x + y <= 1\nBounds\n x <= 1 y <= 1\nIntegers\n x y\nEnd",
    ],
)
def test_section_spellings(tmp_path, text):
    problem = read_text(tmp_path, text)
    assert (problem.sense, objective(problem)) == ("max", {"x": 1, "y": 1})
    assert rows(problem) == {"c0": (-INF, {"x": 1, "y": 1}, 1)}
    assert bounds(problem) == {"x": (0, 1), "y": (0, 1)}


def test_only_equal_halves_of_a_range_are_joined(lp):
    problem = lp(rows="a_lhs: x >= 1\n a_rhs: x <= 2\n b_lhs: x >= 1\n b_rhs: y <= 2")
    assert list(rows(problem)) == ["a", "b_lhs", "b_rhs"]
    assert rows(problem)["a"] == (1, {"x": 1}, 2)


@pytest.mark.parametrize(
    ("part", "text", "message"),
    [
        ("goal", "2,5 x", "line 2: '2,5' has a comma"),
        ("goal", "1.2.3 x", "line 2: expected a number, but found '1.2.3'"),
        ("goal", "x + NaN y", "line 2: 'NaN' is not a finite number"),
        ("goal", "x + nan", "line 2: 'nan' is not a finite number"),
        ("goal", "x + 1e999 y", "line 2: the number inf must be finite"),
        ("goal", "x + 1e101", "line 2: the number 1e.101 must be finite"),
        ("goal", "x y", "line 2: expected . or - before 'y'"),
        ("goal", "x +", "line 3: expected a term"),
        ("goal", "[ x^3 ] / 2", "line 2: only squares"),
        ("goal", "[ x * y * x ] / 2", "line 2: only squares"),
        ("goal", "[ x * y ] / 4", "line 2: .* only by 2"),
        ("goal", "[ x * y", "line 3: expected ]"),
        ("goal", "x\n c: x <= 1", "line 3: .* 'Subject To' missing"),
        ("goal", "multi-objectives\n a: Priority=2", "line 2: several objectives"),
        ("rows", "x <= y", "line 4: expected a number on the right-hand side"),
        ("rows", "x <= 3 + y\n x - y >= 0", "line 4: the right-hand side must be one number"),
        ("rows", "x <= 1 000\n x >= 0", "line 4: the right-hand side must be one number"),
        ("rows", "x <= nan", "line 4: 'nan' is not a finite number"),
        ("rows", "x >= inf", "line 4: no value lies between"),
        ("rows", "1 <= x >= 0", "line 4: expected 'terms <= number'"),
        ("rows", "a: x + y\n b: x <= 1", "line 5: expected <=, >= or =, but found 'b'"),
        ("rows", "x <= 1\nBuonds\n x <= 3", "line 5: unknown section 'Buonds'. .* 'Bounds'"),
        ("rows", "x <= 1\nMaximize\n y", "line 5: the one objective"),
        ("bounds", "2 x <= 4", "line 6: expected <=, >= or ="),
        ("bounds", "x >= 1e30", "line 6: no value lies between"),
        ("rest", "Generals\n x, y - z", "line 8: expected a variable"),
        ("rest", "Generals\n x y\nPriorities\n x", "line 9: unknown section 'Priorities'"),
        ("rest", "Generals\nx\nBinarys\ny", "line 9: unknown section 'Binarys'"),
        ("rest", "Generals\n x y\nGeneral Constraints\n g: x = EXP ( y )", "line 10: general"),
        ("rest", "Generals\n x y\nEnd\nBounds\n x <= 1", "line 10: found 'Bounds' after End"),
    ],
)
def test_refusal(lp, part, text, message):
    with pytest.raises(FormatError, match=f"model.lp, {message}"):
        lp(**{part: text})
