"""A file far over a limit is refused before its end is read, and no other file is."""

import pytest
from model_checks import read_text

from lsframework import FormatError
from lsframework.formats import early_size

SIZE = 2000
LP = "Minimize\n x0\nSubject To\n{}End".format(
    "".join(f" r{i}_lhs: x{i} >= 1\n r{i}_rhs: x{i} <= 2\n" for i in range(SIZE))
)
MPS = "NAME\nROWS\n N o\n{}COLUMNS\n{}ENDATA".format(
    "".join(f" L r{i}\n" for i in range(SIZE)),
    "".join(f" x{i} o 1\n x{i} r{i} 1\n" for i in range(SIZE)),
)


@pytest.fixture(autouse=True)
def short_texts_count_as_long(monkeypatch):
    monkeypatch.setattr(early_size, "COMPILE_FROM_BYTES", 10_000)


@pytest.mark.parametrize("noun", ["variables", "rows"])
@pytest.mark.parametrize("text", [LP, MPS], ids=["lp", "mps"])
def test_the_limit_is_met_before_a_fault_at_the_end(tmp_path, text, noun):
    with pytest.raises(FormatError, match=f"more than 20 {noun}, over the limit max_{noun}"):
        read_text(tmp_path, f"{text}\nrubbish", "model", **{f"max_{noun}": 10})


@pytest.mark.parametrize("text", [LP, MPS], ids=["lp", "mps"])
def test_a_model_at_the_limit_is_read(tmp_path, text):
    assert read_text(tmp_path, text, "model", max_variables=SIZE, max_rows=SIZE).n_rows == SIZE
