"""Runs the command inside the test's process."""

import contextlib
import io
import json
from typing import NamedTuple

from lsframework.cli.main import main

#: The optimum is 23, at a = 1, b = 0, n = 3.
KNAPSACK = """\
Maximize
 value: 4 a + 3 b + 2 n + [ 2 a * n ] / 2 + 10
Subject To
 weight: 2 a + 3 b + n <= 5
 some: a + b >= 1
Bounds
 n <= 3
Binaries
 a b
Generals
 n
End
"""


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise ValueError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)


def command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main(list(map(str, arguments)))
    return Outcome(code, out.getvalue(), err.getvalue())
