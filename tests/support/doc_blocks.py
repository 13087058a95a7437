"""Runs the code blocks of a Markdown page in order, as a reader would, in an empty folder.

Python blocks share their names. One whose first line is a comment with a path, such as
`# my_op.py`, is saved under that path instead. `python` and `pip` belong to a throwaway
environment that sees this one's packages.
"""

import doctest
import os
import re
import site
import subprocess
import sys
import textwrap
import venv
from pathlib import Path
from typing import NamedTuple

PYTHON = ("python", "py", "pycon")
SHELL = ("bash", "sh")
_FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    language: str
    line: int
    code: str


def blocks_of(page):
    text = Path(page).read_text("utf-8")
    return [
        Block(match[2], text.count("\n", 0, match.start(3)) + 1, textwrap.dedent(match[3]))
        for match in _FENCE.finditer(text)
    ]


def throwaway_environment(folder):
    """Environment variables under which pip installs into `folder`, and downloads nothing."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/python*/site-packages")
    outer = [f"import site; site.addsitedir({path!r})\n" for path in site.getsitepackages()]
    (packages / "outer.pth").write_text("".join(outer))
    for command in ("pip", "lsframework"):
        script = folder / "bin" / command
        script.write_text(f'#!/bin/sh\nexec python -m {command} "$@"\n')
        script.chmod(0o755)
    return os.environ | {
        "PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}",
        "PIP_NO_INDEX": "1",
        # pip reads this one as the value of `build_isolation`.
        "PIP_NO_BUILD_ISOLATION": "0",
        "PIP_DISABLE_PIP_VERSION_CHECK": "1",
    }


def run_page(page, languages, folder):
    """The finished process. The page's files are left in `folder / "work"`."""
    environment = throwaway_environment(folder / "environment")
    (folder / "work").mkdir(exist_ok=True)
    return subprocess.run(
        ["python", __file__, str(page), *languages],
        cwd=folder / "work",
        env=environment,
        capture_output=True,
        text=True,
        timeout=900,
    )


def _run_block(page, block, names):
    if block.language in SHELL:
        subprocess.run(["bash", "-euo", "pipefail", "-c", block.code], check=True)
    elif block.code.startswith(">>>"):
        test = doctest.DocTestParser().get_doctest(block.code, names, page, page, block.line - 1)
        doctest.DebugRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False)
        names.update(test.globs)
    elif path := re.match(r"# ([\w./-]+\.py)\n", block.code):
        Path(path[1]).write_text(block.code, "utf-8")
    else:
        # The padding makes a traceback give the page's line.
        exec(compile("\n" * (block.line - 1) + block.code, page, "exec"), names)
        sys.stdout.flush()


if __name__ == "__main__":
    page, *languages = sys.argv[1:]
    sys.path[0] = os.getcwd()
    names = {"__name__": "__main__"}
    for block in blocks_of(page):
        if block.language in languages:
            _run_block(page, block, names)
