import os
import subprocess
import sys
import tempfile

import numpy as np
import pytest

from lsframework.native import cache
from lsframework.native import compile as compiler

SCRIPT = """
from lsframework.native.compile import kernel, on_compile
from helper import scale

@kernel
def scaled(number):
    return scale(number)

on_compile.set(lambda name: print("compiled"))
print(scaled(7))
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("LSFRAMEWORK_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / "cache"


@pytest.fixture
def run_afresh(monkeypatch):
    """Like a new process: gives a kernel's result, and whether it had to be compiled."""
    kept_alive = []

    def run(helper="def scale(number): return FACTOR * number", factor=2):
        kept_alive.append(compiler._loaded)
        monkeypatch.setattr(compiler, "_loaded", {})
        scope, compiled = {"__name__": "cell", "FACTOR": factor}, []
        exec(f"{helper}\ndef total(numbers): return scale(numbers[0] + numbers[1])", scope)
        token = compiler.on_compile.set(compiled.append)
        try:
            return compiler.kernel(scope["total"])(np.array([3, 4])), bool(compiled)
        finally:
            compiler.on_compile.reset(token)

    return run


def test_code_is_reused_until_something_that_it_reaches_changes(run_afresh):
    assert run_afresh() == (14, True)
    assert run_afresh() == (14, False)
    assert run_afresh(factor=3) == (21, True)
    assert run_afresh("def scale(number): return FACTOR + number") == (9, True)
    assert run_afresh() == (14, False)


@pytest.mark.parametrize("damage", [lambda data: data[:-9], lambda data: b"", bytes.swapcase])
def test_a_damaged_file_is_replaced(run_afresh, folder, damage):
    run_afresh()
    (file,) = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert run_afresh() == (14, True)
    assert run_afresh() == (14, False)


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="the fallback folder needs user ids")
def test_a_folder_that_cannot_be_made_has_a_private_fallback(run_afresh, folder):
    folder.write_text("a file in the folder's place")
    assert run_afresh() == (14, True)
    assert run_afresh() == (14, False)
    assert (folder.parent / f"lsframework-{os.getuid()}").stat().st_mode & 0o777 == 0o700


@pytest.mark.skipif(not hasattr(os, "getuid") or os.getuid() == 0, reason="root can always write")
def test_a_read_only_folder_is_still_read(folder):
    cache.store("old", b"kept")
    folder.chmod(0o500)
    cache.store("new", b"added")
    assert (cache.load("old"), cache.load("new")) == (b"kept", b"added")


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="modes are for POSIX")
@pytest.mark.parametrize(("umask", "mode"), [(0o022, 0o644), (0o007, 0o660)])
def test_the_modes_follow_the_umask(folder, umask, mode):
    previous = os.umask(umask)
    try:
        cache.store("code", b"for all")
    finally:
        os.umask(previous)
    assert (folder / "code").stat().st_mode & 0o777 == mode
    assert folder.stat().st_mode & 0o777 == 0o777 & ~umask


def test_a_folder_that_takes_no_file_is_read_and_left_tidy(run_afresh, folder, monkeypatch):
    def refuse(*_):
        raise OSError("Read-only file system")

    run_afresh()
    monkeypatch.setattr("pathlib.Path.replace", refuse)
    assert run_afresh() == (14, False)
    assert run_afresh(factor=3) == (21, True)
    assert len(os.listdir(folder)) == 1


@pytest.mark.parametrize(
    "helper",
    [
        "@numba.vectorize(['i8(i8)'])\ndef scale(x): return FACTOR * x",
        "BIG = numpy.full(200_000, FACTOR)\ndef scale(x): return BIG[x] * x",
        "def scale(x): return even(x)\ndef even(x):\n  if x == 0: return 0\n  return odd(x)\n"
        "def odd(x): return FACTOR + even(x - 1)",
        "@numba.extending.overload_method(numba.types.Integer, 'twice')\n"
        "def twice(x): return lambda x: 2 * x\ndef scale(x): return x.twice() * FACTOR // 2",
    ],
    ids=["vectorize", "large array", "mutual recursion", "overload"],
)
def test_code_that_holds_for_one_process_is_never_stored(run_afresh, folder, helper):
    helper = f"import numba, numpy\n{helper}"
    assert [run_afresh(helper, factor) for factor in (2, 4)] == [(14, True), (28, True)]
    assert not os.listdir(folder)


def test_numba_disable_jit_leaves_the_readers_working_and_the_plugins_plain(tmp_path):
    (tmp_path / "helper.py").write_text("def scale(number):\n    return 2 * number\n")
    solve = "import lsframework as l; l.solve(l.Problem(c=[1], bounds=(0, 3)), max_steps=2)"
    output = subprocess.check_output(
        [sys.executable, "-B", "-c", SCRIPT + solve],
        cwd=tmp_path,
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
    )
    assert output.split() == [b"compiled", b"14"]


def test_runs_work_without_any_folder(run_afresh, folder, monkeypatch):
    folder.write_text("a file in the folder's place")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    assert run_afresh() == run_afresh() == (14, True)


def test_processes_share_the_cache_and_notice_an_edited_file(tmp_path, folder):
    def outputs(factor, count):
        (tmp_path / "helper.py").write_text(f"def scale(number):\n    return {factor} * number\n")
        arguments = [sys.executable, "-B", "-c", SCRIPT]
        processes = [
            subprocess.Popen(arguments, cwd=tmp_path, stdout=subprocess.PIPE, text=True)
            for _ in range(count)
        ]
        return [process.communicate()[0].split() for process in processes]

    assert [words[-1] for words in outputs(2, 3)] == ["14"] * 3
    assert len(os.listdir(folder)) == 1
    assert outputs(2, 1) == [["14"]]
    assert outputs(3, 1) == [["compiled", "21"]]
