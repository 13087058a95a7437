"""The size limits of reading."""

from __future__ import annotations

from dataclasses import dataclass, fields
from numbers import Real

from lsframework.errors import ConfigError


@dataclass(frozen=True)
class Limits:
    """The fields are the keyword arguments of `read`."""

    max_bytes: float = 2_000_000_000
    max_expansion: float = 250
    max_variables: float = 20_000_000
    max_rows: float = 20_000_000

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, bool) or not isinstance(value, Real) or not float(value) > 0:
                raise ConfigError(f"the limit {field.name} must be a positive number: {value!r}")

    def refusal(self, name: str, finding: str) -> str:
        return (
            f"{finding}, over the limit {name} = {getattr(self, name):,.0f}. If that is intended, "
            f"raise it with limits.{name}=N on the command line or read(..., {name}=N) in Python"
        )
