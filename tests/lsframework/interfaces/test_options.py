import importlib
import sys

import pytest

from lsframework import Problem
from lsframework.composition.config import compose
from lsframework.interfaces.options import solve_with


@pytest.mark.parametrize(
    ("options", "overrides"),
    [
        ({}, ["preset=best"]),
        ({"preset": "local", "presolve": "none"}, ["preset=local", "presolve=none"]),
        ({"overrides": "preset=local"}, ["preset=local"]),
        ({"overrides": ["preset=null"]}, []),
        ({"preset": None, "operators.inc": "off"}, ["operators.inc=off"]),
    ],
)
def test_the_preset_is_best_unless_another_is_chosen(options, overrides):
    crossed = Problem([1], bounds=(1, 0))
    assert solve_with(crossed, options).config == compose(overrides).as_dict()


@pytest.mark.parametrize("library", ["cvxpy", "dimod", "pyomo"])
def test_a_missing_library_names_its_extra(library, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.delitem(sys.modules, f"lsframework.interfaces.{library}", raising=False)
    with pytest.raises(ImportError, match=f"install lsframework's extra '{library}'"):
        importlib.import_module(f"lsframework.interfaces.{library}")
