from types import SimpleNamespace

from lsframework.native.compile import on_compile
from lsframework.output import display


def test_a_long_compile_reports_its_progress(monkeypatch, capsys):
    clock = iter([0.0, 1.0, 5.0])
    monkeypatch.setattr(display, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    monkeypatch.setattr(display, "progress", lambda: (3, 8))
    with display.Display(quiet=True):
        for name in "First", "Second", "Third":
            on_compile.get()(name)
    assert capsys.readouterr().err.splitlines()[1:] == ["    5 s: Third, with 3 of 8 parts done"]
