"""A neighbourhood made of tight rows that need not touch each other."""

from __future__ import annotations

from lsframework.plugin import parameter
from lsframework_operators.neighborhoods.connected import Connected


class Scattered(Connected):
    """Release tight rows all over the solution."""

    jump: float = parameter(1.0, minimum=0, maximum=1)
