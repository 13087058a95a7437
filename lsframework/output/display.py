"""What a run prints: live progress on a terminal, plain lines in a pipe."""

from __future__ import annotations

import contextlib
import itertools
import math
import sys
import time
from typing import Any

import numpy as np

from lsframework.composition.config import Config
from lsframework.composition.registry import GROUP_HOOKS
from lsframework.model.problem import Problem
from lsframework.native.compile import on_compile, progress
from lsframework.output.account_table import account_table
from lsframework.running.accounting import never_called
from lsframework.running.outcome import replacements
from lsframework.running.result import Result, Solution, relative_gap
from lsframework.running.run import Observer, Run

# A compile reports its progress at most this often.
_COMPILING_SECONDS = 2.0
_LIVE_SECONDS = 0.1
_LISTED_ROWS = 10
_STOPS = {
    "time_limit": "time limit",
    "max_steps": "step limit",
    "max_effort": "effort limit",
    "max_gap": "gap reached",
    "stall_limit": "no progress",
    "target": "target reached",
    "callback": "stopped by the callback",
    "interrupted": "interrupted",
    "proved": "nothing left to search",
    "first_solution": "no strategy optimises",
}


class Display(Observer):
    """`quiet` leaves stdout to the JSON result; the note on compilation goes to stderr anyway."""

    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet
        self._live: Any = None
        self._console: Any = None
        self._next_update = 0.0
        self._unprinted: Solution | None = None
        self._compiling_since: float | None = None
        self._compiling_noted = 0.0
        self._suggests_preset = False
        if sys.stdout.isatty() and not quiet:
            from rich.console import Console

            self._console = Console(highlight=False, markup=False, emoji=False)

    def __enter__(self) -> Display:
        self._token = on_compile.set(self._announce_compilation)
        return self

    def __exit__(self, *_: object) -> None:
        on_compile.reset(self._token)

    def introduce(self, problem: Problem, config: Config) -> None:
        sense = "minimise" if problem.sense == "min" else "maximise"
        n_continuous = problem.n_variables - problem.is_integer.sum()
        kinds = f" ({n_continuous:,} continuous)" if n_continuous else ""
        size = f"{problem.n_variables:,} variables{kinds}, {problem.n_rows:,} rows"
        self._line("model", f"{problem.name or 'unnamed'}: {problem.category}, {size}, {sense}")
        plugins = config.as_dict()
        for group in GROUP_HOOKS:
            if plugins[group] and group != "schedule":
                names = (name for name in plugins[group] if name not in config.left_out)
                self._line(group, ", ".join(names))
        for name, own in plugins.get("members", {}).items():
            parts = (f"{group} {', '.join(names) or 'off'}" for group, names in own.items())
            self._line("member", f"{name}: {'; '.join(parts)}")
        self._suggests_preset = config.settings.instance is not None and config.preset is None

    def started(self, run: Run) -> None:
        if run.presolved.names:
            problem = run.presolved.problem
            self._line("presolved", f"{problem.n_variables:,} variables, {problem.n_rows:,} rows")
        active = {name for name, _ in run.searches[0].plugins}
        for name, others in replacements(run).items():
            hint = f"To run it beside them, add beside={name}"
            joins = any(plugin.name == name for plugin, _ in run.config.of_group("strategies"))
            self._line("replaced", f"{name} replaces {', '.join(others)}" + f". {hint}" * joins)
        for stand_in in run.config.stand_ins:
            if stand_in.plugin.name in active:
                absent = ", ".join(stand_in.replaced_by)
                self._line("replaced", f"{absent} sits out, so {stand_in.plugin.name} takes over")
        # A live line would fight with a debugger's prompt.
        if self._console and run.config.settings.jit:
            from rich.live import Live

            self._live = Live(console=self._console, auto_refresh=False, transient=True)
            self._live.start()
            # After a crash, nothing could bring it back.
            self._console.show_cursor()

    def restarted(self, run: Run) -> None:
        self._line("restart", f"at {run.seconds:.3f} s, with {run.presolved.description}")

    def improved(self, run: Run, solution: Solution) -> None:
        self._unprinted = solution

    def ticked(self, run: Run) -> None:
        if run.seconds < self._next_update:
            return
        if self._live:
            self._live.update(self._progress(run), refresh=True)
            self._next_update = run.seconds + _LIVE_SECONDS
        elif best := self._unprinted:
            found = f"{best.objective:.12g} at {best.seconds:.3f} s, step {best.step:,}"
            self._line("progress", found + _gap(best.objective, run.bound))
            self._unprinted, self._next_update = None, run.seconds + 1.0

    def finished(self, run: Run) -> None:
        if self._live:
            self._live.stop()

    def summarize(self, result: Result, is_saved: bool = True) -> None:
        status = result.status.replace("_", " ")
        if result.status == "no_solution":
            status += " found"
        reason = result.proof or _STOPS[result.stop_reason]
        if result.stop_reason == "proved" and result.status == "feasible":
            reason += " after a presolve that may have cut solutions off"
        self._line("status", f"{status} ({reason})")
        if result.objective is not None:
            self._line(
                "objective", f"{result.objective:.15g}, found at {result.seconds_to_best:.3f} s"
            )
        if result.bound is not None and result.status != "optimal":
            self._line("bound", f"{result.bound:.12g}{_gap(result.objective, result.bound)}")
        if len(result.solutions) > 1:
            self._line("solutions", ", ".join(f"{s.objective:.12g}" for s in result.solutions))
        rate = result.steps / result.search_seconds if result.search_seconds else 0
        steps = f"{result.steps:,} in {result.search_seconds:.2f} s ({rate:,.0f} a second)"
        self._line("steps", f"{steps}, effort {result.effort:.3g}")
        offered = result.operators | result.strategies
        used = {name: counts for name, counts in offered.items() if counts["applied"]}
        if used:
            self._line("applied", ", ".join(f"{name} {n['applied']:,}" for name, n in used.items()))
        for number, line in enumerate(account_table(result)):
            self._line("" if number else "plugins", line)
        if unused := never_called(result):
            self._line("unused", f"never called: {', '.join(unused)}")
        for name, counters in result.counters.items():
            shown = (f"{key} {_counter(value)}" for key, value in counters.items())
            self._line("counters", f"{name}: {', '.join(shown)}")
        if result.violated_rows:
            worst = itertools.islice(result.violated_rows.items(), _LISTED_ROWS)
            rows = ", ".join(f"{name} by {amount:.6g}" for name, amount in worst)
            more = len(result.violated_rows) - _LISTED_ROWS
            self._line(
                "violated", f"at the closest point: {rows}" + f", and {more:,} more" * (more > 0)
            )
        if result.objective is not None and result.config["solution"] and is_saved:
            self._line("solution", result.config["solution"])
        if self._suggests_preset and result.stop_reason != "proved":
            self._line("tip", "the default is LS-IQCQP; preset=best usually finds better solutions")

    def _progress(self, run: Run) -> Any:
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        best, limit = run.incumbent.best, run.config.settings.time_limit
        found = f"best {best.objective:.12g}" if best else "no solution yet"
        if best is None:
            found += f", {run.searches[0].state.n_violated:,} rows violated"
        found += _gap(best.objective if best else None, run.bound)
        line = Table.grid(padding=(0, 1))
        bar = ProgressBar(limit, min(run.seconds, limit or math.inf), width=20)
        line.add_row("searching ", bar, f"{run.seconds:.1f} s, {run.steps:,} steps, {found}")
        return line

    def _line(self, label: str, text: str) -> None:
        if self._console:
            self._console.print(f"{label:<10} ", style="bold", end="")
            self._console.print(text, soft_wrap=True)
        elif not self._quiet:
            # A reader that left, such as `head`, must not cost the solution file.
            with contextlib.suppress(BrokenPipeError):
                print(f"{label:<10} {text}", flush=True)

    def _announce_compilation(self, name: str) -> None:
        now, text = time.monotonic(), ""
        if self._compiling_since is None:
            text = "Compiling to machine code. Later runs reuse it and start at once."
            self._compiling_since = self._compiling_noted = now
        elif now > self._compiling_noted + _COMPILING_SECONDS:
            n_done, count = progress()
            text = f"  {now - self._compiling_since:3.0f} s: {name}"
            text += f", with {n_done} of {count} parts done" * (n_done < count)
            self._compiling_noted = now
        if text:
            print(text, file=sys.stderr)


def _gap(objective: float | None, bound: float | None) -> str:
    gap = relative_gap(objective, bound)
    return "" if gap is None else f", gap {100 * gap:.3g}%"


def _counter(value: float | list[Any]) -> str:
    if not isinstance(value, list):
        return f"{value:,}"
    shown = np.array2string(np.array(value), threshold=10, formatter={"all": "{:.4g}".format})
    return " ".join(shown.split())
