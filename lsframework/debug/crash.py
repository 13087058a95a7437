"""Says which hook was running when the process crashes.

By then a stray write may have damaged anything that Python needs. So the signal handler is machine
code that only prints a text prepared in advance, and hands over to the handler before it.
"""

from __future__ import annotations

import ctypes
import functools
import mmap
import os
import signal
import threading
from typing import Any

import numpy as np

from lsframework.composition.hookspecs import COMPILED_HOOKS
from lsframework.native.record import HOOK_ROW_WORDS
from lsframework.search.dispatch import N_HOOKS
from lsframework.search.engine import Search

# Room for any platform's `struct sigaction`, in words.
_ACTION_WORDS = 64
# `shared` is the latest note, and then the former action of each signal. A note is the address of
# the first slot's `ENTERED_AT`, the number of slots, and a text with its size for each, then none.
_HANDLER = """
declare i64* @pthread_getspecific(i64)
declare i64 @write(i32, i64, i64)
declare i32 @sigaction(i32, i64*, i64*)
declare i32 @raise(i32)

define void @handle(i32 %signal) {{
start:
  %shared = inttoptr i64 {shared} to i64*
  %latest.address = load i64, i64* %shared
  %latest = inttoptr i64 %latest.address to i64*
  %own = call i64* @pthread_getspecific(i64 {key})
  %has.own = icmp ne i64* %own, null
  %note = select i1 %has.own, i64* %own, i64* %latest
  %entered.address = load i64, i64* %note
  %entered = inttoptr i64 %entered.address to i64*
  %count.at = getelementptr i64, i64* %note, i64 1
  %count = load i64, i64* %count.at
  br label %scan
scan:
  %slot = phi i64 [0, %start], [%next, %scan]
  %found = phi i64 [%count, %start], [%innermost, %scan]
  %found.at = phi i64 [0, %start], [%innermost.at, %scan]
  %word = mul i64 %slot, {row_words}
  %began.at = getelementptr i64, i64* %entered, i64 %word
  %began = load i64, i64* %began.at
  %is.later = icmp sgt i64 %began, %found.at
  %innermost = select i1 %is.later, i64 %slot, i64 %found
  %innermost.at = select i1 %is.later, i64 %began, i64 %found.at
  %next = add i64 %slot, 1
  %has.more = icmp slt i64 %next, %count
  br i1 %has.more, label %scan, label %report
report:
  %offset = mul i64 %innermost, 2
  %row = getelementptr i64, i64* %note, i64 %offset
  %text.at = getelementptr i64, i64* %row, i64 2
  %size.at = getelementptr i64, i64* %row, i64 3
  %text = load i64, i64* %text.at
  %size = load i64, i64* %size.at
  call i64 @write(i32 2, i64 %text, i64 %size)
  %words = mul i32 %signal, {action_words}
  %former = getelementptr i64, i64* %shared, i32 %words
  call i32 @sigaction(i32 %signal, i64* %former, i64* null)
  call i32 @raise(i32 %signal)
  ret void
}}
"""
_lock = threading.Lock()


class CrashNote:
    """The texts for one search. They and the handler last beyond it, since so does the damage."""

    def __init__(self, search: Search) -> None:
        names = ", ".join(map(repr, search.config.outside_names))
        advice = (
            f"Compiled code does not check array indices, so {names} may have written outside an "
            "array. debug=true checks them, and names the line.\n"
        )
        where = [
            f" while plugin '{name}' was in {hook}" if hasattr(plugin, hook) else None
            for name, plugin in search.plugins
            for hook in COMPILED_HOOKS
        ]
        texts = [
            b"" if part is None else f"\nerror: The process crashed{part}.\n{advice}".encode()
            for part in [*where, ""]
        ]
        sizes, n_words = np.array(list(map(len, texts))), 2 + 2 * len(texts)
        self._entered_at = search.controls.entered_at
        self._memory = mmap.mmap(-1, 8 * n_words + int(sizes.sum()))
        self._memory[8 * n_words :] = b"".join(texts)
        words = np.frombuffer(self._memory, np.int64, n_words)
        self.address = words.ctypes.data
        words[:2] = self._entered_at.ctypes.data, len(search.plugins) * N_HOOKS
        words[2::2], words[3::2] = self.address + 8 * n_words + sizes.cumsum() - sizes, sizes

    def post(self) -> None:
        """Make it the note of this thread, and of all threads that have none."""
        if os.name == "posix" and ctypes.sizeof(ctypes.c_void_p) == 8:
            with _lock:
                _handler().post(self)


class _Handler:
    def __init__(self) -> None:
        from llvmlite import binding

        self._libc: Any = ctypes.CDLL(None)
        self._key, self._notes = ctypes.c_ulong(), threading.local()
        self._libc.pthread_key_create(ctypes.byref(self._key), None)
        self._shared = np.frombuffer(mmap.mmap(-1, 8 * _ACTION_WORDS * signal.NSIG), np.int64)
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        source = _HANDLER.format(
            shared=self._shared.ctypes.data,
            key=self._key.value,
            action_words=_ACTION_WORDS,
            row_words=HOOK_ROW_WORDS,
        )
        machine = binding.Target.from_default_triple().create_target_machine(opt=0, jit=True)
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(source), machine)
        self._engine.finalize_object()
        # Never freed: damage often shows only while Python shuts down.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self))

    def post(self, note: CrashNote) -> None:
        is_first = not self._shared[0]
        self._libc.pthread_setspecific(self._key, ctypes.c_void_p(note.address))
        self._shared[0] = note.address
        self._notes.own = self._latest = note
        if is_first:
            handle = ctypes.c_void_p(self._engine.get_function_address("handle"))
            for number in (signal.SIGSEGV, signal.SIGBUS, signal.SIGILL, signal.SIGABRT):
                former = ctypes.c_void_p(self._shared[number * _ACTION_WORDS :].ctypes.data)
                self._libc.sigaction(number, None, former)
                self._libc.signal(number, handle)


_handler = functools.cache(_Handler)
