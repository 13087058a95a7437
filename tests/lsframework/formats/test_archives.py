import gzip
import io
import os
import threading
import zipfile

import pytest
from model_checks import objective, read_text

from lsframework import FormatError, read
from lsframework.formats.solution import read_solution

LP = b"Maximize\n 6 oak\nBinaries\n oak\nEnd\n"


def zipped(files, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.mark.parametrize("method", ["STORED", "DEFLATED", "BZIP2", "LZMA"])
def test_every_compression(tmp_path, method):
    data = zipped({"inner.lp": LP}, getattr(zipfile, f"ZIP_{method}"))
    problem = read_text(tmp_path, data, "timber.lp.zip")
    assert (problem.name, objective(problem)) == ("timber", {"oak": 6})


@pytest.mark.parametrize(
    "files",
    [
        {"no extension": LP, ".DS_Store": b"\0", "empty/": b""},
        {"a/b.LP": LP, "__MACOSX/a/._b.LP": b"\0", "README.txt": b"hello", "b.sol": b"oak 1"},
        {"b.lp.gz": gzip.compress(LP), "notes.md": b"hello"},
    ],
)
def test_other_files_are_passed_over(tmp_path, files):
    assert objective(read_text(tmp_path, zipped(files), "timber.zip")) == {"oak": 6}


def test_a_model_and_its_solution_in_one_archive(tmp_path):
    problem = read_text(tmp_path, zipped({"b.lp": LP, "b.sol": b"oak 1"}), "both.zip")
    assert read_solution(tmp_path / "both.zip", problem).tolist() == [1]


@pytest.mark.skipif(os.name != "posix", reason="needs a named pipe")
def test_an_archive_from_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    data = zipped({"padding": bytes(2_000_000), "b.lp": LP}, zipfile.ZIP_STORED)
    threading.Thread(target=pipe.write_bytes, args=[data], daemon=True).start()
    assert objective(read(pipe)) == {"oak": 6}


def encrypted():
    data = bytearray(zipped({"b.lp": LP}))
    data[data.index(b"PK\1\2") + 8] |= 1
    return bytes(data)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (zipped({"a.lp": LP, "b.mps": b""}), r"holds 2 files \('a.lp', 'b.mps'\)"),
        (zipped({}), "is empty"),
        (zipped({"b.lp": LP})[:-30], "damaged"),
        (zipped({"b.lp": LP}, zipfile.ZIP_STORED).replace(b"6 oak", b"7 oak"), "damaged.*CRC"),
        (encrypted(), "encrypted"),
        (zipped({"b.zip": zipped({"b.lp": LP})}), "within an archive"),
        (zipped({"b.lp": LP.replace(b"6", b"6,5")}), r"timber.zip/b.lp, line 2: '6,5'"),
        (zipped({"b.lp": LP + b" " * 10**7}), "over the limit max_bytes"),
    ],
    ids=range(8),
)
def test_refusal(tmp_path, data, message):
    with pytest.raises(FormatError, match=message):
        read_text(tmp_path, data, "timber.zip", max_bytes=10**6)


def test_the_expansion_is_limited(tmp_path):
    with pytest.raises(FormatError, match="max_expansion"):
        read_text(tmp_path, zipped({"b.lp": LP + b" " * (34 << 20)}), "timber.zip")
