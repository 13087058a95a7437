"""Writes small plugin files, and runs them."""

import textwrap

import numpy as np
import pytest

import lsframework

QUBO = lsframework.Problem.qubo(np.random.default_rng(0).integers(-9, 9, (12, 12)))
FLIP = """
variable = state.random_below(state.n_variables)
state.propose(variable, state.clamp(variable, 1 - state.value[variable]))
"""
_IMPORTS = """\
import math, random
import numpy as np
from lsframework.plugin import *
from lsframework_operators.free import FreeMove
"""


def plugin_file(folder, body=FLIP, *, members="", top="", base="Operator", hook="random_move()"):
    """The file of a plugin `mine` with one hook, given as `name(further arguments)`."""
    name, _, arguments = hook.partition("(")
    method = f"@hookimpl\ndef {name}(self, state, {arguments}:\n{_indented(body)}"
    path = folder / "mine.py"
    path.write_text(
        f"{_IMPORTS}{textwrap.dedent(top)}\n"
        f"class Mine({base}):\n{_indented(members)}\n{_indented(method)}\n"
    )
    return path


def run(plugin, problem=QUBO, overrides=(), **settings):
    settings = {"max_steps": 60, "time_limit": None} | settings
    return lsframework.solve(problem, overrides, plugins=[plugin], **settings)


def failure_of(plugin, **settings):
    with pytest.raises(lsframework.PluginError) as caught:
        run(plugin, **settings)
    return str(caught.value)


def marked_place(path):
    """`file:line` of the line that ends in `# here`."""
    (line,) = (n for n, text in enumerate(path.read_text().splitlines(), 1) if "# here" in text)
    return f"{path}:{line}"


def _indented(code):
    return textwrap.indent(textwrap.dedent(code), "    ")
