"""The threads in which plugins run, so that the calling thread can outlive a hook that hangs."""

from __future__ import annotations

import contextlib
import contextvars
import ctypes
import os
import queue
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from lsframework.composition.hookspecs import COMPILED_HOOKS
from lsframework.search.batches import BATCHED_HOOKS
from lsframework.search.dispatch import N_HOOKS

if TYPE_CHECKING:
    from lsframework.search.engine import Search

T = TypeVar("T")

# Compiling, importing and waiting at a breakpoint are not the plugin's doing.
_EXCUSING_PACKAGES = {"numba", "llvmlite", "importlib", "bdb", "_pydevd_bundle", "pydevd"}


class Call(NamedTuple):
    """An unfinished call of a hook. `token` tells it from other calls of the same one."""

    name: str
    hook: str
    function: Any
    token: object


class Worker(threading.Thread):
    """Does one job after another. Unlike an executor's thread, it lets Python exit."""

    def __init__(self) -> None:
        super().__init__(name="lsframework search", daemon=True)
        self.searches: list[Search] = []
        self.python_calls: list[Call] = []
        self.is_abandoned = False
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        # pdb watches only the thread that it was started in.
        self._tracer = None if threading.gettrace() else sys.gettrace()
        self.start()

    def run(self) -> None:
        if self._tracer:
            sys.settrace(self._tracer)
        while job := self._jobs.get():
            job()

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        future: Future[T] = Future()
        context = contextvars.copy_context()

        def job() -> None:
            try:
                future.set_result(context.run(function, *arguments))
            except BaseException as error:
                future.set_exception(error)

        self._jobs.put(job)
        return future

    def close(self) -> None:
        self._jobs.put(None)
        self.join()

    def abandon(self) -> None:
        """Python code ends at once. Machine code cannot be ended, and goes on at low priority."""
        self.is_abandoned, is_in_hook = True, bool(self.calls())
        self._jobs.put(None)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(self.ident or 0), ctypes.py_object(SystemExit)
        )
        # The compiler must not be at work while the process exits.
        self.join(0.1 if is_in_hook else 5.0)
        if sys.platform == "linux" and self.is_alive() and self.native_id:
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self.native_id, 19)

    def calls(self) -> list[Call]:
        """The hooks that it is in, the innermost last."""
        calls = self.python_calls.copy()
        for search in self.searches[-1:]:
            for began, slot in search.controls.unfinished_calls():
                (name, plugin), hook = (
                    search.plugins[slot // N_HOOKS],
                    COMPILED_HOOKS[slot % N_HOOKS],
                )
                token = began, search.controls.batch_progress * (hook in BATCHED_HOOKS)
                calls.append(Call(name, hook, getattr(type(plugin), hook), token))
        return calls

    def is_excused(self) -> bool:
        top = sys._current_frames().get(self.ident or 0)  # noqa: SLF001
        modules = (frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(top))
        return bool(top) and any(str(m).partition(".")[0] in _EXCUSING_PACKAGES for m in modules)


def calling(name: str, hook: str, function: Any) -> contextlib.AbstractContextManager[None]:
    """Around a call of a plugin that does not go through the state."""
    calls = getattr(threading.current_thread(), "python_calls", [])
    return _pushed(calls, Call(name, hook, function, object()))


@contextlib.contextmanager
def driving(search: Search) -> Iterator[None]:
    """Around all that calls this search's plugins."""
    try:
        with _pushed(getattr(threading.current_thread(), "searches", []), search):
            yield
    finally:
        search.controls.forget_unfinished_calls()


@contextlib.contextmanager
def _pushed(stack: list[T], item: T) -> Iterator[None]:
    stack.append(item)
    try:
        yield
    finally:
        stack.pop()
