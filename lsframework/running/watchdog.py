"""Gives up on a hook that goes on although the run is over."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import wait
from typing import Any, TypeVar

from lsframework.composition.config import Config
from lsframework.composition.diagnosis import place_of
from lsframework.composition.hookspecs import COMPILED_HOOKS
from lsframework.errors import PluginError
from lsframework.running.result import Result
from lsframework.running.workers import Call, Worker

T = TypeVar("T")

#: How often the searches return to Python, and the calling thread looks at them.
TICK_SECONDS = 0.025
_PATIENCE_SECONDS = 3.0
_HURRIED_SECONDS = 1.0
# One pass over a large model is no mistake.
_SECONDS_FOR_A_TERM, _SECONDS_FOR_AN_UNCOMPILED_TERM = 2e-6, 5e-5
_PATIENCE_WITH_BUILT_INS = 10
# More between two looks means that the process was suspended.
_LONGEST_LOOK_SECONDS = 0.5


class StuckHook(PluginError):
    """`result` has all that was found, unless the search had not begun."""

    result: Result | None = None


class Watchdog:
    """Owns the workers of a run. All its methods are for the calling thread."""

    def __init__(self, config: Config, n_terms: int = 0) -> None:
        self._outside_names = config.outside_names
        is_fast = config.settings.jit and not config.settings.debug
        each = _SECONDS_FOR_A_TERM if is_fast else _SECONDS_FOR_AN_UNCOMPILED_TERM
        self._patience = _PATIENCE_SECONDS + each * n_terms
        self._workers: dict[int, Worker] = {}
        self._looks: dict[Worker, tuple[float, dict[Call, float]]] = {}

    def __enter__(self) -> Watchdog:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers.values():
            if not worker.is_abandoned:
                worker.close()

    def worker(self, thread: int) -> Worker:
        """A search is set up in the thread in which it runs, as some libraries require."""
        if thread not in self._workers or self._workers[thread].is_abandoned:
            self._workers[thread] = Worker()
        return self._workers[thread]

    def call(self, thread: int, seconds: float, function: Callable[..., T], *arguments: Any) -> T:
        """`function(*arguments)`, in which plugins may take `seconds` in all."""
        worker, before = self.worker(thread), time.monotonic()
        try:
            future = worker.submit(function, *arguments)
            while not wait([future], TICK_SECONDS).done:
                now = time.monotonic()
                if seconds < math.inf and worker.calls() and not worker.is_excused():
                    seconds -= min(now - before, _LONGEST_LOOK_SECONDS)
                before = now
                if seconds < 0:
                    for search in worker.searches.copy():
                        search.controls.abandon()
                    if call := self.stuck_call(worker, is_hurried=False):
                        raise stuck_hook(call)
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt) and (text := running_hooks([worker])):
                error.add_note(text.strip())
            worker.abandon()
            raise
        return future.result()

    def stuck_call(self, worker: Worker, is_hurried: bool) -> Call | None:
        """Ask at each tick once the run is over. Of nested hooks, the innermost is to blame."""
        now = time.monotonic()
        before, ages = self._looks.get(worker, (now, {}))
        passed = 0.0 if worker.is_excused() else min(now - before, _LONGEST_LOOK_SECONDS)
        ages = {call: ages.get(call, -passed) + passed for call in worker.calls()}
        self._looks[worker] = now, ages
        for call, age in reversed(ages.items()):
            factor = 1 if call.name in self._outside_names else _PATIENCE_WITH_BUILT_INS
            if age > (_HURRIED_SECONDS if is_hurried else factor * self._patience):
                return next(inner for inner in reversed(ages) if ages[inner] >= age)
        return None


def stuck_hook(call: Call, result: Result | None = None) -> StuckHook:
    advice = "If it only needs longer, raise time_limit."
    if call.hook in COMPILED_HOOKS:
        advice = "A hook that can take long should return when state.out_of_time()."
    error = StuckHook(
        f"Plugin '{call.name}' did not return from {call.hook}, so the run ended without it.\n"
        f"  {place_of(call.function)}\nLook for an endless loop. {advice}"
    )
    error.result = result
    return error


def running_hooks(workers: list[Worker] | None = None) -> str:
    """A line for each of these workers, or of all, that is in a hook."""
    workers = workers or [each for each in threading.enumerate() if isinstance(each, Worker)]
    calls = [call for worker in workers if not worker.is_abandoned for call in worker.calls()[-1:]]
    return "".join(f"Plugin '{call.name}' was in {call.hook}.\n" for call in calls)
