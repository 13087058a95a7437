"""Passes the new points of each thread's pool to the other threads."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from lsframework.search.controls import Pooled
from lsframework.search.engine import Search


class PoolExchange:
    """Each thread touches only its own pool, between two steps."""

    def __init__(self, searches: Sequence[Search]) -> None:
        self._inbox: dict[Search, deque[Pooled]] = {
            search: deque(maxlen=search.state.pool.capacity) for search in searches
        }
        self._last_arrival = dict.fromkeys(searches, 0)

    def exchange(self, search: Search) -> None:
        if len(self._inbox) == 1:
            return
        inbox, news = self._inbox[search], search.controls.pooled_since(self._last_arrival[search])
        for other in self._inbox.values():
            if other is not inbox:
                # A full inbox drops its oldest points, so the best come last.
                other.extend(reversed(news))
        while inbox:
            search.controls.add_to_pool(inbox.pop())
        self._last_arrival[search] = int(search.state.pool.arrival.max())
