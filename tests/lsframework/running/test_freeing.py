import gc
import weakref

import pytest

from lsframework.composition.config import compose
from lsframework.generators import assignment
from lsframework.running.run import Observer
from lsframework.solving import solve_configured


@pytest.mark.parametrize("overrides", [[], ["preset=best"], ["jit=false"]])
def test_a_finished_run_frees_its_state_without_the_collector(overrides):
    class Watcher(Observer):
        def started(self, run):
            self.state = weakref.ref(run.searches[0].state)

    config, watcher = compose(overrides, {"max_steps": 10}), Watcher()
    # Compiling leaves cycles of its own.
    solve_configured(assignment(4), config)
    gc.disable()
    try:
        solve_configured(assignment(4), config, None, [watcher])
        assert watcher.state() is None
    finally:
        gc.enable()
