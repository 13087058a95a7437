import threading
import time

from plugin_files import QUBO

import lsframework
from lsframework.composition.config import compose
from lsframework.plugin import NO_MOVE, Strategy, hookimpl
from lsframework.running.run import Observer
from lsframework.solving import solve_configured

CLIMB = lsframework.Problem([1], bounds=(0, 99), sense="max")


class LastThreadWalks(Strategy):
    published = ("thread",)

    @hookimpl
    def applies_to(self, state):
        return state.thread == state.n_threads - 1

    @hookimpl
    def setup(self, state):
        self.thread = state.thread

    @hookimpl
    def optimize(self, state):
        variable = state.random_below(state.n_variables)
        return state.propose(variable, 1 - state.value[variable])


def test_threads_can_have_different_jobs():
    result = lsframework.solve(QUBO, plugins=[LastThreadWalks], threads=3, max_steps=40, jit=False)
    assert result.counters == {"last_thread_walks": {"thread": 2}}
    assert result.strategies["last_thread_walks"]["applied"] == 40
    assert result.operators["free"]["applied"] > 0
    assert result.replaced == {"last_thread_walks": ["optimization"]}


class LateClimber(Strategy):
    """Thread 0 idles through its steps. The other one climbs slowly."""

    @hookimpl
    def optimize(self, state):
        if state.thread == 0:
            return NO_MOVE
        time.sleep(0.03)
        return state.propose(0, state.value[0] + 1)


def test_reports_go_on_until_the_last_thread_ends():
    class Witness(Observer):
        def ticked(self, run):
            steps.append([search.state.steps for search in run.searches])
            threads.add(threading.current_thread())

    steps, threads = [], set()
    config = compose([], {"threads": 2, "max_steps": 12, "jit": False}, [LateClimber])
    solve_configured(CLIMB, config, None, [Witness()])
    assert len({late for early, late in steps if early == 12 > late}) > 1
    assert threads == {threading.current_thread()}


def test_a_callback_stops_the_last_thread():
    settings = {"threads": 2, "max_steps": 12, "jit": False, "plugins": [LateClimber]}
    result = lsframework.solve(CLIMB, callback=lambda found: found.objective == 4, **settings)
    assert (result.stop_reason, result.objective) == ("callback", 4)
