"""Is a plugin from a loose file as fast as a built-in one, and how long does an edit take?

    python benchmarks/outside_plugin.py

Each built-in operator's source is copied to a loose file and run in the original's place. Both
make the same steps. They take turns and are timed by the processor's clock, as other load would
otherwise decide the result. Compiling is what the command's first run takes more than its second.
"""

from __future__ import annotations

import argparse
import dataclasses
import inspect
import os
import statistics
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

import lsframework
from lsframework import generators
from lsframework.composition.config import Config, compose
from lsframework.composition.registry import Registry
from lsframework.running.run import Observer, Run
from lsframework.solving import solve_configured

MODELS = {
    "sat": generators.integer_qcqp(300),
    "exp": generators.quadratic_knapsack(300),
    "inc": generators.assignment(15),
    "free": generators.max_cut(1000),
}


class Stopwatch(Observer):
    def started(self, run: Run) -> None:
        self.seconds = -time.process_time()

    def finished(self, run: Run) -> None:
        self.seconds += time.process_time()


def write_copy(name: str, folder: Path) -> Path:
    """Each call gives code that no cache has seen, as an edit does."""
    cls = Registry().get(name).cls
    source = Path(inspect.getfile(cls)).read_text("utf-8")
    path = folder / f"{name}_copy.py"
    path.write_text(f"{source}\n{cls.__name__}.edition = {uuid.uuid4().hex!r}\n", "utf-8")
    return path


def with_copy(config: Config, name: str, path: Path) -> Config:
    """The copy takes the original's position, since the order of operators shapes the run."""
    (copy,) = Registry([path]).loose.values()
    plugins = [c._replace(plugin=copy) if c.plugin.name == name else c for c in config.plugins]
    return dataclasses.replace(config, plugins=tuple(plugins))


def timed(problem: lsframework.Problem, config: Config) -> tuple[float, object]:
    """The search's processor seconds, and what it did."""
    watch = Stopwatch()
    result = solve_configured(problem, config, None, [watch])
    return watch.seconds, (result.steps, result.objective, list(result.operators.values()))


def command_seconds(model: Path, plugin: Path) -> float:
    """The processor seconds of a new process that starts a search."""
    before = os.times()
    command = ["-m", "lsframework", str(model), f"plugins=[{plugin}]", "max_steps=0", "json=true"]
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True)
    if not done.stdout:
        raise SystemExit(done.stderr)
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def compare(name: str, folder: Path, repeats: int, seconds: float) -> None:
    problem = MODELS[name]
    steps = lsframework.solve(problem, time_limit=seconds).steps
    built_in = compose([], {"max_steps": steps, "time_limit": None})
    copy_path, model_path = write_copy(name, folder), folder / "model.lp"
    lsframework.write(problem, model_path)
    compile_seconds = command_seconds(model_path, copy_path)
    compile_seconds -= command_seconds(model_path, copy_path)
    outside = with_copy(built_in, name, copy_path)

    pairs = []
    for repeat in range(repeats):
        order = 1 if repeat % 2 else -1
        runs = [timed(problem, config) for config in (built_in, outside)[::order]][::order]
        (inside_seconds, inside_run), (outside_seconds, outside_run) = runs
        if inside_run != outside_run:
            raise SystemExit(f"The copy of {name} made another run: {inside_run}, {outside_run}")
        pairs.append((steps / inside_seconds, steps / outside_seconds))
    rates = [f"{statistics.median(column):,.0f}" for column in zip(*pairs)]
    ratio = statistics.median(copy / original for original, copy in pairs)
    cells = (f"`{name}`", problem.name, *rates, f"{ratio:.3f}", f"{compile_seconds:.1f} s")
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=16)
    parser.add_argument("--seconds", type=float, default=0.2, help="of each run")
    options = parser.parse_args()
    print("| Operator | Model | Built-in, steps/s | Copy, steps/s | Ratio | Compiling the copy |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in MODELS:
            compare(name, Path(folder), options.repeats, options.seconds)


if __name__ == "__main__":
    main()
