import subprocess
import sys

from lsframework.cli.main import main

# What a process has loaded tells what a cold cache would have had to compile.
LATER_RUNS = """
import lsframework
from lsframework import generators
from lsframework.cli.main import main
from lsframework.native import compile

assert main(["precompile"]) == 0
before = set(compile._loaded)
lsframework.write(generators.max_cut(9000), "large.lp")
problems = [lsframework.read("large.lp"), generators.assignment(9), generators.mixed_qcqp(30)]
for problem in problems:
    for overrides in [], ["preset=best"], ["preset=local"], ["operators=no_exp"]:
        lsframework.solve(problem, overrides, max_steps=10)
assert set(compile._loaded) == before
"""


def test_later_runs_need_no_further_machine_code(tmp_path):
    subprocess.run([sys.executable, "-c", LATER_RUNS], cwd=tmp_path, check=True)


def test_it_refuses_to_compile_nothing(capsys):
    assert main(["precompile", "jit=false"]) == 2
    assert "nothing to compile" in capsys.readouterr().err
