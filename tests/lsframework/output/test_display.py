from types import SimpleNamespace

from lsframework.native.compile import on_compile
from lsframework.output import display


    monkeypatch.setattr(display, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    monkeypatch.setattr(display, "progress", lambda: (3, 8))
    with display.Display(quiet=True):
        for name in "First", "Second", "Third":
            on_compile.get()(name)
    assert capsys.readouterr().err.splitlines()[1:] == ["    5 s: Third, with 3 of 8 hooks done"]
