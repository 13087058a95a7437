import pytest
from model_checks import INF, bounds, content, objective, read_text, rows
from sample_models import CONTENT, QPLIB

from lsframework.errors import FormatError


@pytest.fixture
def qplib(tmp_path):
    return lambda text: read_text(tmp_path, text.replace("|", "\n"), "model.qplib")


def test_either_triangle_is_halved_and_not_mirrored(qplib):
    upper = QPLIB.replace("2 1 6", "1 2 6").replace("2 2 1 -4", "2 1 2 -4")
    assert content(qplib(upper)) == CONTENT


def test_binary_without_rows_or_a_last_count(qplib):
    problem = qplib("n|QBN|Minimize|2|% remark|1|2 1 8|0|1|2 -1|3|1e30|0|0|0|0|0")
    assert objective(problem) == {"b3": -1, "b2*b3": 4, "": 3}
    assert bounds(problem) == {"b2": (0, 1), "b3": (0, 1)}


def test_the_file_sets_its_own_infinity(qplib):
    problem = qplib("n|LIL|min|2|1|1|0|0|1|1 2 3|1.0D3|-1000|0|5|0|0|0|1e3|1|1 1|0|0|0|0|0|0|0|0")
    assert rows(problem) == {"e2": (-INF, {"i3": 3}, 5)}
    assert bounds(problem) == {"b2": (0, 1), "i3": (0, INF)}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("QGQ", "QXQ", "line 3: the type code"),
        ("maximize", "best", "line 4: the sense"),
        ("3 variables", "-3", "line 5: the number of variables must be a whole number"),
        ("3 variables", "9" * 12, "line 5: the file declares 999,999,999,999 .* max_variables"),
        ("2 rows", "9" * 12, "line 6: .* limits.max_rows=N"),
        ("2\n1 1 -2", "9" * 12 + "\n1 1 -2", "line 50: the file ends in"),
        ("2\n1 1 -2", "1\n1 1 -2", "line 11: expected 2 fields"),
        ("2 1 6", "4 1 6", "line 9: expected an index from 1 to 3, not '4'"),
        ("2 1 6", "2 1", "line 9: expected 3 fields"),
        ("2 1 6", "2 1 NaN", "line 9: expected a number"),
        ("2 -1.5", "2 -1,5", "line 13: '-1,5' has a comma"),
        ("3 2\n", "3 5\n", "line 37: a type is"),
        ("3 open", "3 tea", "line 47: the name 'tea' is used twice"),
        ("2 blend", "2 blend\n7", "line 51: the model has ended"),
    ],
)
def test_refusal(qplib, old, new, message):
    with pytest.raises(FormatError, match=message):
        qplib(QPLIB.replace(old, new))
