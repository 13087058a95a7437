"""Against a server on loopback. No test asks the libraries' own sites."""

import gzip
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from command_line import command

from lsframework.cli import download
from lsframework.cli.main import main
from lsframework.experiments.inputs.definition import Definition
from lsframework.experiments.inputs.downloading import address_of
from lsframework.experiments.inputs.instances import (
    further_instances,
    instances_of,
    known_instances,
)

# Of the size that the table gives for nvs10.
MODEL = b"min\n obj: x + y\nst\n a: x + y >= 1\n b: x - y <= 3\ngeneral\n x y\nend\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site, wanted = self.server, self.headers.get("Range")
        site.requests.append((self.path, wanted))
        resumes = wanted and self.headers.get("If-Range") == site.version
        start = int(wanted.removeprefix("bytes=").rstrip("-")) if resumes else 0
        if self.path != site.file or start >= len(site.body):
            return self.send_error(416 if start else 404)
        self.send_response(206 if resumes else 200)
        self.send_header("ETag", site.version)
        self.send_header("Content-Length", str(len(site.body) - start))
        if resumes:
            self.send_header("Content-Range", f"bytes {start}-{len(site.body) - 1}/*")
        self.end_headers()
        self.wfile.write(site.body[start : site.breaks_at])

    def log_message(self, *_):
        pass


@pytest.fixture
def site(monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "*")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body, server.version, server.breaks_at, server.requests = MODEL, '"1"', None, []
        server.file = "/nvs10.lp"
        mirror = f"mirror=http://127.0.0.1:{server.server_port}"
        server.fetch = lambda only="nvs10": main(
            ["download", str(tmp_path), mirror, f"only={only}"]
        )
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_one_failure_spares_the_others_and_nothing_is_fetched_twice(site, tmp_path, capsys):
    assert site.fetch("[QPLIB_0067,nvs10]") == 1
    assert "404" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["nvs10.lp"]
    assert site.fetch() == 0
    assert len(site.requests) == 2


@pytest.mark.parametrize(
    ("name", "is_held"), [("nvs10.LP.GZ", True), ("nvs10.mps", True), ("nvs10.lp.bak", False)]
)
def test_it_fetches_what_an_experiment_would_not_find(name, is_held, site, tmp_path):
    (tmp_path / name).touch()
    assert site.fetch() == 0
    assert (tmp_path / "nvs10.lp").exists() != is_held


@pytest.mark.parametrize("changes", [False, True])
def test_a_broken_transfer_resumes_unless_the_file_changed(changes, site, tmp_path):
    site.breaks_at = 20
    assert site.fetch() == 1
    assert not (tmp_path / "nvs10.lp").exists()
    site.breaks_at = None
    if changes:
        site.body, site.version = b"\\ newer\n" + MODEL, '"2"'
    assert site.fetch() == 0
    assert site.requests[-1] == ("/nvs10.lp", "bytes=20-")
    assert (tmp_path / "nvs10.lp").read_bytes() == site.body


def test_a_part_that_is_already_whole_is_fetched_again(site, tmp_path):
    (tmp_path / ".nvs10.part.lp").write_bytes(MODEL)
    (tmp_path / ".nvs10.part.version").write_text(site.version)
    assert site.fetch() == 0
    assert (tmp_path / "nvs10.lp").read_bytes() == MODEL


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (b"<!DOCTYPE html><p>Please log in</p>", "no model"),
        (MODEL.replace(b" b: x - y <= 3\n", b""), "another model"),
    ],
)
def test_a_wrong_reply_is_rejected(body, message, site, tmp_path, capsys):
    site.body = body
    assert site.fetch() == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_model_of_miplib_is_kept_as_it_comes_and_needs_no_table(site, tmp_path):
    # Of the size of markshare_4_0.
    rows = "".join(f" G r{row}\n" for row in range(4))
    columns = "".join(f" x{column} cost 1 r{column % 4} 1\n" for column in range(34))
    text = f"NAME m\nROWS\n N cost\n{rows}COLUMNS\n{columns}RHS\nENDATA\n"
    site.file, site.body = "/markshare_4_0.mps.gz", gzip.compress(text.encode())
    assert site.fetch("markshare_4_0") == 0
    assert (tmp_path / "markshare_4_0.mps.gz").read_bytes() == site.body
    (found,) = instances_of(Definition(instances=str(tmp_path), subset="miplib"), tmp_path)
    assert (found.library, found.best_known) == ("MIPLIB", 1)


def test_the_variable_that_carries_minlplibs_constant_need_not_be_listed(site):
    site.body = MODEL.replace(b"x + y\n", b"x + y + objconstant\n").replace(
        b"general\n x y", b"bounds\n objconstant = 3\ngeneral\n x"
    )
    assert site.fetch() == 0


@pytest.mark.parametrize(
    ("keys", "count", "remark"),
    [
        ([], 221, "From QPLIB, under CC BY 4.0: 137."),
        (["only=QPLIB_*"], 137, "137 of 137"),
        (["subset=miplib"], 32, "From MIPLIB"),
        (["subset=mixed"], 29, "From MINLPLib"),
        (["subset=integer"], 14, "30 of 44 are left out"),
        (["subset=competition"], 0, "error: download does not fetch"),
    ],
)
def test_what_each_set_fetches(keys, count, remark, monkeypatch, tmp_path):
    asked = []
    monkeypatch.setattr(download, "download", lambda *arguments: asked.append(arguments))
    outcome = command("download", tmp_path, "mirror=http://127.0.0.1:1", *keys)
    assert (len(asked), outcome.code) == (count, 0 if count else 2)
    assert remark in outcome.out + outcome.err


def test_each_library_has_its_address():
    known = known_instances() | further_instances()
    assert address_of(known["pg"], None) == "https://miplib.zib.de/WebData/instances/pg.mps.gz"
    assert address_of(known["QPLIB_0067"], None) == "https://qplib.zib.de/lp/QPLIB_0067.lp"
    assert address_of(known["nvs10"], None) == "https://www.minlplib.org/lp/nvs10.lp"
