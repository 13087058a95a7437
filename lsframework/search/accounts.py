"""What each plugin of one search has cost and gained.

Calls and effort are counted exactly. A compiled hook takes less time than a look at the clock, so
another thread samples which hook is running. A call of plain Python is timed exactly.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from lsframework.composition.hookspecs import COMPILED_HOOKS, hook_names
from lsframework.composition.kinds import Plugin
from lsframework.composition.registry import GROUP_HOOKS
from lsframework.search.dispatch import CALLS, CONSTRUCT, EFFORT, ENTERED_AT, N_HOOKS
from lsframework.search.neighborhoods import OUTCOMES
from lsframework.search.state import State


class Accounts:
    def __init__(self, state: State) -> None:
        self._state, self._entered_at = state, state._hooks[:, ENTERED_AT]
        n_plugins = len(state.spent)
        self.setup_seconds: dict[str, float] = {}
        # By slot, and by the strategy whose turn it was. The rest is the search loop's own.
        self._seconds, self._turn_seconds = [0.0] * (n_plugins * N_HOOKS), [0.0] * n_plugins
        self._gains = np.zeros((2, n_plugins))
        # The loop's time in finished runs, the start of the present one, and the time booked.
        self._run_seconds, self._run_since, self._booked = 0.0, 0.0, 0.0
        self._n_timed_calls = 0

    def __enter__(self) -> None:
        """Around a run of the state's loop."""
        self._run_since = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        since, self._run_since = self._run_since, 0.0
        self._run_seconds += time.perf_counter() - since

    def sample(self) -> None:
        """From another thread: book the time since the last sample to the running hook."""
        # In this order, a run that ends in between is not counted twice.
        earlier, since = self._run_seconds, self._run_since
        if since and not self._n_timed_calls:
            self._book(earlier + time.perf_counter() - since - self._booked)

    def timed(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call the function, and book its time to the running hook, less that of hooks within."""
        self._n_timed_calls += 1
        started, booked = time.perf_counter(), self._booked
        try:
            return function(*arguments)
        finally:
            self._book(time.perf_counter() - started - (self._booked - booked))
            self._n_timed_calls -= 1

    def book_construction(self) -> None:
        """Nothing samples the start plugin, which has run alone."""
        plugin = self._state._implementers[CONSTRUCT, 0]
        self._seconds[plugin * N_HOOKS + CONSTRUCT] += self._run_seconds - self._booked
        self._booked = self._run_seconds

    def _book(self, seconds: float) -> None:
        state, seconds = self._state, max(seconds, 0.0)
        self._booked += seconds
        self._turn_seconds[state._running_turn[0]] += seconds
        # Of nested calls, the innermost began last.
        if self._entered_at[slot := self._entered_at.argmax()]:
            self._seconds[slot] += seconds

    def settle_gains(self, confirmed: float) -> None:
        """Share out what a check confirmed, in proportion to the gains seen since the last one."""
        state = self._state
        seen = state._unchecked_gains
        if not seen.any():
            seen[:, state.turn] = 1.0
        self._gains += confirmed * seen / seen[0].sum()
        seen.fill(0)

    def of(self, number: int, name: str, plugin: Plugin) -> dict[str, Any]:
        """The figures of one plugin, as in `Result.plugins`."""
        state, first = self._state, number * N_HOOKS
        tally = state._hooks[first : first + N_HOOKS].tolist()
        # The time since the last sample goes by effort, so that a short run has figures too.
        rate = max(self._run_seconds - self._booked, 0.0) / max(state.effort, 1)
        hooks = {
            hook: self._seconds[first + index] + rate * tally[index][EFFORT]
            for index, hook in enumerate(COMPILED_HOOKS)
            if tally[index][CALLS]
        }
        # A solver's process starts within a hook, but that is set-up and has no effort.
        starting = float(state._solver_start_seconds[number])
        share = starting and starting / max(starting, sum(hooks.values()))
        setup = self.setup_seconds.get(name, 0.0) + share * sum(hooks.values())
        hooks = {hook: (1 - share) * seconds for hook, seconds in hooks.items()} | {"setup": setup}
        # A tabu rule that is never asked has no effect, though it hears of every move.
        own = [hook for hook in hook_names(GROUP_HOOKS[plugin.group]) if hook in COMPILED_HOOKS]
        own = [hook for hook in own if hasattr(plugin, hook)] or list(COMPILED_HOOKS)
        calls = sum(tally[COMPILED_HOOKS.index(hook)][CALLS] for hook in own)
        account = {
            "calls": calls + (name in state._rule_makers),
            "seconds": sum(hooks.values()),
            "effort": sum(row[EFFORT] for row in tally),
            "gain": float(self._gains[0, number]),
            "hook_seconds": hooks,
        }
        if plugin.group == "strategies":
            unfinished = (state.effort - state._effort_before_turn) * (state.turn == number)
            account["turn_effort"] = effort = int(state.spent[number] + unfinished)
            account["turn_seconds"] = self._turn_seconds[number] + rate * effort
            account["turn_gain"] = float(self._gains[1, number])
        elif plugin.group == "neighborhoods":
            account["outcomes"] = dict(zip(OUTCOMES, state._outcomes[number].tolist()))
        return account
