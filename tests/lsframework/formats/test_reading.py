import bz2
import gzip
import lzma
import os
import re
import threading
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_checks import content, read_text
from sample_models import CONTENT, LP, TEXTS

from lsframework.errors import ConfigError, FormatError
from lsframework.formats import loading, read, words

each_format = pytest.mark.parametrize("extension", TEXTS)
COMPRESSORS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress}
SAVED_AS = {
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "decomposed accents": lambda text: text.replace("é", "e\u0301", 1),
    "dashes": lambda text: text.replace(" -", " –"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n"),
    "no final newline": str.rstrip,
    "keyword case": lambda text: re.sub(r"\b[A-Z]\w+", lambda word: word[0].swapcase(), text),
}


@each_format
@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_file_as_people_save_it(tmp_path, extension, saved_as):
    data = SAVED_AS[saved_as](TEXTS[extension])
    assert content(read_text(tmp_path, data, f"model.{extension}")) == CONTENT
    assert content(read_text(tmp_path, data, "no extension")) == CONTENT


@each_format
def test_content_overrules_a_wrong_extension(tmp_path, extension):
    for other in TEXTS:
        assert content(read_text(tmp_path, TEXTS[extension], f"model.{other}")) == CONTENT


@each_format
def test_compiled_scanning_reads_the_same(tmp_path, extension, monkeypatch):
    monkeypatch.setattr(words, "COMPILE_FROM_BYTES", 0)
    assert content(read_text(tmp_path, TEXTS[extension], "model")) == CONTENT


@pytest.mark.parametrize("suffix", COMPRESSORS)
def test_compression(tmp_path, suffix, monkeypatch):
    data = COMPRESSORS[suffix](LP.encode())
    problem = read_text(tmp_path, data, f"menu.v2.LP.{suffix}")
    assert (problem.name, content(problem)) == ("menu.v2", CONTENT)
    with pytest.raises(FormatError, match="cut off"):
        read_text(tmp_path, data[:-9])
    with pytest.raises(FormatError, match="damaged"):
        read_text(tmp_path, data[:40] + b"\xff" * 9 + data[49:])
    monkeypatch.setattr(loading, "_UNMEASURED_BYTES", 10)
    assert content(read_text(tmp_path, data, "plain.lp")) == CONTENT


def test_odd_paths(tmp_path, monkeypatch):
    name = "a b,[c]=${d} é.lp"
    read_text(tmp_path, LP, name)
    monkeypatch.setenv("HOME", str(tmp_path))
    assert content(read(f"~/{name}")) == CONTENT
    with pytest.raises(FormatError, match=r"absent\.lp: cannot read the file: no such file"):
        read(tmp_path / "absent.lp")
    with pytest.raises(FormatError, match="is a directory"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "line 1: the file is empty"),
        (b"\xef\xbb\xbf \r\n", "line 1: the file is empty"),
        (b"\\ nothing\n", "line 1: the file holds only comments"),
        (b"\n<!DOCTYPE html>\n<html>", "line 1: this is an HTML"),
        (b"PK\x03\x04", "the file is damaged"),
        (b"Minimize\n x\0\0\0", "line 2: binary data"),
        (b"Minimze\n x\nEnd", "line 1: expected Minimize or Maximize, .* Did you mean 'Minimize'"),
        ("Min\n x".encode("utf-16")[:-1], "line 2: the utf-16 text is damaged"),
    ],
)
def test_what_is_no_model(tmp_path, data, message):
    with pytest.raises(FormatError, match=message):
        read_text(tmp_path, data)


@pytest.mark.parametrize("extension", ["lp", "mps"])
def test_a_file_cut_off_anywhere_is_refused(tmp_path, extension):
    text = TEXTS[extension].rstrip()
    for length in range(len(text)):
        with pytest.raises(FormatError, match=r"line \d+"):
            read_text(tmp_path, text[:length], f"model.{extension}")


@pytest.mark.parametrize(
    ("limit", "enough"), [("max_bytes", len(LP.encode())), ("max_variables", 3), ("max_rows", 2)]
)
def test_limits_can_be_raised(tmp_path, limit, enough):
    for data in (LP, gzip.compress(LP.encode())):
        with pytest.raises(FormatError, match=f"limits.{limit}=N"):
            read_text(tmp_path, data, **{limit: enough - 1})
        assert content(read_text(tmp_path, data, **{limit: enough})) == CONTENT
    with pytest.raises(ConfigError, match="positive number"):
        read_text(tmp_path, LP, **{limit: "many"})


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_compressed_stream_that_never_ends(tmp_path):
    path = tmp_path / "endless.lp.gz"
    os.mkfifo(path)
    member = gzip.compress(b" + x" * 1_000_000)

    def feed():
        with suppress(BrokenPipeError), open(path, "wb", buffering=0) as pipe:
            while True:
                pipe.write(member)

    threading.Thread(target=feed, daemon=True).start()
    with pytest.raises(FormatError, match="max_expansion"):
        read(path)


FRAGMENTS = st.sampled_from(
    [b"", *b"0 -1 1e400 1e99 nan inf + - * ^ [ ] / : <= = $ End free x ROWS RHS FR N".split()]
)
EDITS = st.tuples(st.integers(0, 400), FRAGMENTS | st.binary(max_size=2) | st.integers(0, 400))


@each_format
@pytest.mark.filterwarnings("error", "ignore::lsframework.formats.FormatWarning")
@settings(max_examples=300)
@given(edits=st.lists(EDITS, min_size=1, max_size=3))
def test_a_mutated_file_reads_or_raises_the_format_error(tmp_path, extension, edits):
    pieces = re.split(rb"(\s+)", TEXTS[extension].encode())
    for place, new in edits:
        pieces[place % len(pieces)] = pieces[new % len(pieces)] if isinstance(new, int) else new
    try:
        problem = read_text(tmp_path, b"".join(pieces), f"model.{extension}")
    except FormatError as error:
        assert str(error).startswith(str(tmp_path)) and "\n" not in str(error)
    else:
        assert abs(problem.evaluate([1] * problem.n_variables).objective) < float("inf")
