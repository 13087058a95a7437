import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from doc_blocks import PYTHON, SHELL, blocks_of, run_page

import lsframework
from lsframework import plugin, testing
from lsframework.composition import hookspecs
from lsframework.output.trace import TRACE_COLUMNS
from lsframework.search.structure import Structure

ROOT = Path(__file__).parents[1]
TUTORIAL, REFERENCE = ROOT / "docs/tutorial.md", ROOT / "docs/plugin-api.md"
# Their shell blocks install, download or take hours.
OTHER_PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if page not in (TUTORIAL, REFERENCE) and any(b.language in PYTHON for b in blocks_of(page))
]


def output_of(page, languages, folder):
    done = run_page(page, languages, folder)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def test_the_tutorial_runs_to_a_report(tmp_path):
    output = output_of(TUTORIAL, (*PYTHON, *SHELL), tmp_path)
    applied = re.findall(r"^applied .*", output, re.MULTILINE)
    assert all("swap" in line for line in applied[:3]) and "to_bound" in applied[3]
    assert re.search(r"^ +swap +[\d,]+ .* mostly in random_move", output, re.MULTILINE)
    assert "1 passed" in output
    assert (tmp_path / "work/progress.png").read_bytes().startswith(b"\x89PNG")
    assert set(pd.read_csv(tmp_path / "work/results/results.csv").solver) == {"default", "swap"}
    assert "Wilcoxon" in (tmp_path / "work/results/report.html").read_text("utf-8")


def test_the_tutorial_quotes_the_real_failure(tmp_path):
    blocks = blocks_of(TUTORIAL)
    source = next(block.code for block in blocks if "class SwapMove" in block.code)
    source, n_deleted = re.subn(r" +if state.clamp.*\n.*\n", "", source)
    assert n_deleted == 1
    (tmp_path / "broken.py").write_text(source + "SwapMove.name = 'swap'\n")
    with pytest.raises(lsframework.PluginError) as caught:
        testing.check_plugin(tmp_path / "broken.py", jit=False)
    (quoted,) = (block.code for block in blocks if block.language == "text")
    assert quoted in str(caught.value)


def test_the_reference_runs(tmp_path):
    assert re.search(r"'applied': [1-9]", output_of(REFERENCE, (*PYTHON, *SHELL), tmp_path))


@pytest.mark.parametrize("page", [TUTORIAL, REFERENCE], ids=lambda page: page.name)
def test_no_block_is_left_out(page):
    assert {block.language for block in blocks_of(page)} <= {*PYTHON, *SHELL, "text"}


@pytest.mark.parametrize("page", OTHER_PAGES, ids=lambda page: page.name)
def test_python_blocks_run(page, tmp_path):
    if page.name == "interfaces.md":
        pytest.importorskip("cvxpy")
    output_of(page, PYTHON, tmp_path)


@pytest.mark.parametrize("block", ["python\n1 / 0", "bash\nfalse\ntrue", "pycon\n>>> 1\n2"])
def test_a_broken_block_fails_its_page(block, tmp_path):
    (tmp_path / "page.md").write_text(f"Text\n\n```{block}\n```\n")
    assert run_page(tmp_path / "page.md", (*PYTHON, *SHELL), tmp_path).returncode == 1


def test_every_hook_is_documented_with_its_signature():
    hooks = {
        f"{name}({', '.join(inspect.signature(getattr(hooks, name)).parameters)})"
        for hooks in hookspecs.ALL_SPECIFICATIONS
        for name in hookspecs.hook_names(hooks)
    }
    documented = re.findall(r"^\| `(\w+\(self.*?\))`", REFERENCE.read_text("utf-8"), re.MULTILINE)
    assert set(documented) == hooks


def test_every_public_member_of_the_state_is_documented_with_its_signature():
    state = plugin.State(Structure(lsframework.Problem.qubo(np.eye(2))), np.zeros(2), 1, 1)
    members = {
        f"{name}({', '.join(inspect.signature(member).parameters)})" if callable(member) else name
        for name, member in inspect.getmembers(state)
        if not name.startswith("_")
    }
    first_cells = re.findall(r"^\| (`state\..*?) \|", REFERENCE.read_text("utf-8"), re.MULTILINE)
    assert set(re.findall(r"`state\.(\w+(?:\(.*?\))?)", " ".join(first_cells))) == members


@pytest.mark.parametrize("name", [*plugin.__all__, *testing.__all__, *TRACE_COLUMNS])
def test_every_public_name_is_documented(name):
    assert re.search(rf"`{name}[`(]", REFERENCE.read_text("utf-8"))
