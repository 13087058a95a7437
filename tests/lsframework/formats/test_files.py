import os

import pytest

from lsframework.errors import ConfigError
from lsframework.formats.files import require_writable, write_atomically


def test_replaces_behind_a_link_and_keeps_the_mode(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    link.symlink_to(target)
    write_atomically(link, b"old")
    target.chmod(0o640)
    write_atomically(link, "né")
    assert link.is_symlink() and target.read_bytes() == "né".encode()
    assert target.stat().st_mode & 0o777 == 0o640
    assert sorted(os.listdir(tmp_path)) == ["link", "target"]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "out").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(ConfigError, match="no space left"):
        write_atomically(tmp_path / "out", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_standard_output_keeps_its_order(capfd):
    require_writable("/dev/stdout")
    print("before")
    write_atomically("/dev/stdout", "data\n")
    print("after")
    assert capfd.readouterr().out == "before\ndata\nafter\n"


def test_a_pipe_stays_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomically(tmp_path / "pipe", "data")
        assert reader.read() == b"data"
    assert (tmp_path / "pipe").is_fifo()


def test_checking_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    require_writable("~/new")
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("absent/out", "does not exist"), ("", "names a folder"), ("x" * 999, "too long")],
)
def test_unwritable(tmp_path, name, cause):
    with pytest.raises(ConfigError, match=cause):
        require_writable(tmp_path / name)
