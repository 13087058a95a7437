"""Numbers the distinct words of a text, so that readers work on arrays and not on strings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsframework.model.terms import Floats, Indices
from lsframework.native.compile import kernel

#: A shorter text is scanned uncompiled, which is quicker than loading the compiler.
COMPILE_FROM_BYTES = 150_000
_BATCH = 1 << 18

Positions = NDArray[np.signedinteger[Any]]


def run(function: Any, text: bytes, *arguments: Any) -> Any:
    """Call a kernel: compiled if `text` is long, and otherwise as plain Python."""
    if len(text) >= COMPILE_FROM_BYTES:
        return function(*arguments)
    # Memory views yield Python's own numbers, which are faster than NumPy's and never wrap.
    return function.py_func(*(a.data if isinstance(a, np.ndarray) else a for a in arguments))


def offset_type(text: bytes) -> type[np.signedinteger[Any]]:
    return np.int32 if len(text) < 2**31 - 1 else np.int64


def parse_number(word: bytes) -> float:
    """The value of `word`, or NaN. Knows Fortran's exponent and the typographic minus."""
    if b"_" not in word:
        plain = word.replace("−".encode(), b"-").replace("–".encode(), b"-")
        for spelling in (word, plain.lower().replace(b"d", b"e")):
            try:
                return float(spelling)
            except ValueError:
                continue
    return np.nan


class Words:
    """The tokens `text[starts[i]:ends[i]]`. `of_token[i]` is the same for equal spellings."""

    def __init__(self, text: bytes, starts: Positions, ends: Positions) -> None:
        self.text = text
        self.of_token: Indices = np.empty(len(starts), np.int32)
        first_token = np.empty(len(starts), np.int32)
        slots = np.zeros(2 << len(starts).bit_length(), np.int32)
        characters = np.frombuffer(text, np.uint8)
        self.count: int = run(
            _number_words, text, characters, starts, ends, slots, self.of_token, first_token
        )
        self.starts, self.ends = starts[first_token[: self.count]], ends[first_token[: self.count]]

    def at(self, token: int) -> str:
        return self.strings(self.of_token[token : token + 1])[0]

    def strings(self, words: Positions) -> list[str]:
        return [spelling.decode(errors="replace") for spelling in self._spellings(words)]

    def values(self, words: Positions) -> Floats:
        """A table by word, with the value of each of `words`, and NaN for all that has none."""
        wanted = np.zeros(self.count, dtype=bool)
        wanted[words] = True
        distinct = np.flatnonzero(wanted)
        table = np.full(self.count, np.nan)
        for begin in range(0, len(distinct), _BATCH):
            batch = distinct[begin : begin + _BATCH]
            table[batch] = _parse_numbers(self._spellings(batch))
        return table

    def codes(self, keywords: Mapping[str, int]) -> NDArray[np.int8]:
        """A table by word, with the code of each lower-case keyword in any case, and else 0."""
        initials = np.frombuffer(self.text, np.uint8)[self.starts] | 0x20
        candidates = np.flatnonzero(
            np.isin(initials, [ord(keyword[0]) | 0x20 for keyword in keywords])
            & np.isin(self.ends - self.starts, [len(keyword) for keyword in keywords])
        )
        table = np.zeros(self.count, np.int8)
        table[candidates] = [keywords.get(word.lower(), 0) for word in self.strings(candidates)]
        return table

    def first_uses(self, tokens: Positions) -> tuple[Positions, Indices]:
        """Of ascending `tokens`, those with a new word; and by word, its rank among them or -1."""
        first = np.full(self.count, -1, tokens.dtype)
        first[self.of_token[tokens[::-1]]] = tokens[::-1]
        first = np.sort(first[first >= 0])
        rank = np.full(self.count, -1, np.int32)
        rank[self.of_token[first]] = np.arange(len(first))
        return first, rank

    def _spellings(self, words: Positions) -> list[bytes]:
        text, starts, ends = self.text, self.starts[words].tolist(), self.ends[words].tolist()
        return [text[start:end] for start, end in zip(starts, ends, strict=True)]


def _parse_numbers(spellings: list[bytes]) -> list[float]:
    try:
        if b"_" not in b"".join(spellings):
            return list(map(float, spellings))
    except ValueError:
        pass
    return list(map(parse_number, spellings))


@kernel
def _number_words(
    text: Any, starts: Any, ends: Any, slots: Any, of_token: Any, first_token: Any
) -> int:
    """Open addressing on an FNV hash. A slot holds a word's number plus one."""
    count = 0
    mask = len(slots) - 1
    for token in range(len(starts)):
        start, length = starts[token], ends[token] - starts[token]
        digest = 2166136261
        for position in range(start, start + length):
            digest = ((digest ^ text[position]) * 16777619) & 0xFFFFFFFF
        slot = (digest ^ (digest >> 15)) & mask
        while slots[slot] != 0:
            other = first_token[slots[slot] - 1]
            if ends[other] - starts[other] == length:
                same = 0
                while same < length and text[start + same] == text[starts[other] + same]:
                    same += 1
                if same == length:
                    break
            slot = (slot + 1) & mask
        if slots[slot] == 0:
            first_token[count] = token
            count += 1
            slots[slot] = count
        of_token[token] = slots[slot] - 1
    return count
