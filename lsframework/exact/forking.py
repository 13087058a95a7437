"""On Linux, one process loads the solvers, and each solver process is a copy of it.

Loading takes a quarter of a second and copying a few milliseconds, and a run needs several. The
search's own process is not copied, since it has threads and can be huge.
"""

from __future__ import annotations

import contextlib
import importlib
import os
import pickle
import select
import signal
import socket
import subprocess
from collections.abc import Callable

_LONGEST_REQUEST = 1024


class Original:
    """The process that is copied. `start` runs it with the given standard input."""

    def __init__(self, start: Callable[[socket.socket], subprocess.Popen[bytes]]) -> None:
        self.requests, its_end = socket.socketpair(type=socket.SOCK_SEQPACKET)
        # The user's program may have set a default timeout.
        for end in self.requests, its_end:
            end.setblocking(True)
        with its_end:
            self.process = start(its_end)


class Copy:
    """Stands in for a `Popen`. Entering it waits for the process, and `pid` is 0 until then."""

    def __init__(self, original: Original, module: str) -> None:
        self._original, self.pid, self._is_killed = original, 0, False
        (its_input, our_output), (our_input, its_output) = os.pipe(), os.pipe()
        self.stdin, self.stdout = os.fdopen(our_output, "wb"), os.fdopen(our_input, "rb")
        try:
            socket.send_fds(original.requests, [module.encode()], [its_input, its_output])
        finally:
            os.close(its_input)
            os.close(its_output)

    def __enter__(self) -> Copy:
        with contextlib.suppress(EOFError):
            self.pid = pickle.load(self.stdout)
        if self._is_killed:
            self.kill()
        return self

    def __exit__(self, *error: object) -> None:
        self.kill()
        pid, self.pid = self.pid, 0
        self.stdout.close()
        with self.stdin:
            if pid:
                self._original.requests.send(str(pid).encode())

    def poll(self) -> int | None:
        """None while an idle process lives, for then it has nothing to say."""
        if self.stdout.closed:
            return 1
        watcher = select.poll()
        watcher.register(self.stdout)
        return 1 if watcher.poll(0) else None

    def send_signal(self, number: int) -> None:
        if pid := self.pid:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)

    def kill(self) -> None:
        self._is_killed = True
        self.send_signal(signal.SIGKILL)


def serve_copies() -> None:
    """In the original. It returns in each copy, whose input and output are then its own pipes."""
    # With the search's setting, the system might free a copy's number without being asked.
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    with socket.socket(fileno=os.dup(0)) as requests:
        while True:
            request, pipes, _, _ = socket.recv_fds(requests, _LONGEST_REQUEST, 2)
            if not request:
                os._exit(0)
            if not pipes:
                # Up to here no other process can get this number, so signals cannot go astray.
                os.waitpid(int(request), 0)
                continue
            with contextlib.suppress(ImportError):
                importlib.import_module(request.decode())
            is_copy = os.fork() == 0
            for standard, pipe in enumerate(pipes):
                if is_copy:
                    os.dup2(pipe, standard)
                os.close(pipe)
            if is_copy:
                os.write(1, pickle.dumps(os.getpid()))
                return
