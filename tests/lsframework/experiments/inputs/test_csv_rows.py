"""A CSV file means the same however it was saved, or is refused with the line."""

import pytest

from lsframework import ConfigError
from lsframework.experiments.inputs.merging import MergedResult, read_merged

HEADER = "instance,solver,time_limit,objective,seed"
CLEAN = f"{HEADER}\nroute,Müller 2,5,-1234.5,1\nshift,Müller 2,5,,2\n"
SEMICOLONS = CLEAN.replace(",", ";")
EXPECTED = [
    MergedResult("route", "Müller 2", 5, 1, -1234.5, None),
    MergedResult("shift", "Müller 2", 5, 2, None, None),
]
SAVED = {
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace("-1234.5", "-1.234,50"),
    "separator line": "sep=;\n" + SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "blanks": 'instance solver time_limit objective seed\nroute  "Müller 2" 5 -1234.5 1\n'
    'shift "Müller 2" 5 none 2',
    "old line ends": CLEAN.replace("\n", "\r"),
    "header": CLEAN.replace(HEADER, " Instance , SOLVER,Time limit,Objective,Seed"),
    "titles": 'Each instance, solver and seed\n"Spring\n\n# a note\n' + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n  \n"),
    "padding": CLEAN.replace("\n", ",,\n"),
    "padded rows": CLEAN.replace("1\n", "1,\n").replace("2\n", "2,\n"),
    "index column": "," + CLEAN.replace("\nr", "\n0,r").replace("\ns", "\n1,s"),
    "joined files": CLEAN.replace("\nshift", f"\n# more\n\ufeff{HEADER}\nshift"),
    "thousands": CLEAN.replace("-1234.5", '"-1,234.5"'),
    "typeset": CLEAN.replace("-1234.5", "−1\u202f234.5").replace("5,,", "5.0,N/A,"),
    "file names": CLEAN.replace("route", "models/route.lp.gz"),
    "typed names": CLEAN.replace("route", "Ｒｏｕｔｅ").replace("shift", "shift."),
    "zipped": CLEAN.replace("route", "route.mps.zip"),
    "pasted": "```csv\n" + CLEAN.replace("r 2", "r\xa02\x1b[0m\x00") + "```\n",
    "wide digits": CLEAN.replace("-1234.5", "－１２３４．５"),
    "decomposed": CLEAN.replace("ü", "u\u0308"),
}


@pytest.fixture
def read(tmp_path):
    def results(content):
        path = tmp_path / "r.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_merged([str(path)], ["route", "shift"], [5.0], [])

    return results


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAVED)
def test_the_layout_makes_no_difference(form, read):
    assert read(SAVED[form]) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_nor_does_the_encoding(encoding, read):
    assert read(CLEAN.encode(encoding)) == EXPECTED


def test_a_code_page_is_not_guessed_in_silence(read):
    with pytest.warns(UserWarning, match=":2 is not UTF-8"):
        assert read(CLEAN.encode("cp1252")) == EXPECTED
    with pytest.warns(UserWarning, match=":4 is not UTF-8"):
        assert read(CLEAN.encode() + b"# caf\xe9") == EXPECTED


@pytest.mark.parametrize(
    ("separator", "cell", "other", "value"),
    [
        (",", "2.125", "7", 2.125),
        (";", "2.125", "0.5", 2.125),
        (";", "2,125", "0,5", 2.125),
        (";", "2.125", "1.000,5", 2125),
        (",", '"2,125"', '"1,000,000"', 2125),
        (";", "2.125", "7", None),
        (";", "2,125", "7", None),
        (";", "2.125", "0,5", None),
        (",", '"2,125"', "0.5", None),
    ],
)
def test_three_digits_after_a_mark_need_another_number_to_tell(separator, cell, other, value, read):
    rows = [HEADER.split(","), ["route", "x", "5", cell, "1"], ["shift", "x", "5", other, "1"]]
    text = "\n".join(map(separator.join, rows))
    if value is None:
        with pytest.raises(ConfigError, match=r":2: objective .* can be 2\.125 or 2125"):
            read(text)
    else:
        assert read(text)[0].objective == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("-1234.5", "-1,234.5"), ":2: this line has 6 cells"),
        (CLEAN.replace("-1234.5,1", "-1,234,"), ":2: this line has 6 cells"),
        (CLEAN.replace("-1234.5,1", "-1,234.5"), ":2: seed must be a whole number"),
        (CLEAN.replace("-1234.5", "1_0"), ":2: objective must be a number"),
        (CLEAN.replace("-1234.5", "1e999"), ":2: objective must be a number"),
        (CLEAN.replace("shift", '"shift'), ":3: a quote is not closed"),
        (CLEAN.replace("seed", "Objective"), "'objective' twice"),
        (SEMICOLONS.replace("objective", "cost"), "no column 'objective'. Its header has: .*cost"),
        (CLEAN.encode("utf-16")[:-1], "as utf-16"),
        (b"PK\x03\x04", "Save the table as CSV"),
        ("", "no column 'instance'"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(text, message, read):
    with pytest.raises(ConfigError, match=message):
        read(text)
