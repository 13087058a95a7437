"""The user's reasons to end a run early: an event, a stall, or a gap that is small enough."""

from __future__ import annotations

import math
import threading

from lsframework.composition.config import Settings
from lsframework.running.result import StopReason, relative_gap
from lsframework.search.engine import Search

# Continuous variables can creep for ever, so a smaller share of the objective is no progress.
_LEAST_PROGRESS = 1e-6


class Stopping:
    def __init__(self, settings: Settings, event: threading.Event | None) -> None:
        self._settings, self._event = settings, event
        # The objective and the violation that last counted as progress, and when that was.
        self._objective = self._violation = self._progress_at = math.inf

    def note_progress(self, search: Search, seconds: float) -> None:
        """Until there is a solution, coming closer to one counts."""
        if self._settings.stall_limit is None:
            return
        objective, violation = search.state.best_objective, search.controls.least_violation
        least = 0.0 if search.state.is_integer.all() else _LEAST_PROGRESS
        if objective < math.inf and objective + least * abs(objective) < self._objective:
            self._objective, self._progress_at = objective, seconds
        elif self._objective == math.inf and violation * (1 + least) < self._violation:
            self._violation, self._progress_at = violation, seconds

    def reason(self, seconds: float) -> StopReason | None:
        if self._event is not None and self._event.is_set():
            return "interrupted"
        limit = self._settings.stall_limit
        return "stall_limit" if limit is not None and seconds - self._progress_at > limit else None

    def is_near_enough(self, objective: float | None, bound: float | None) -> bool:
        gap, limit = relative_gap(objective, bound), self._settings.max_gap
        return gap is not None and limit is not None and gap <= limit
