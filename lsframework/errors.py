"""The errors that bad input raises. The command prints them in one message and exits with 2."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches


class Error(Exception):
    """Base of all errors that a model, a config or a plugin can cause."""


class ModelError(Error, ValueError):
    """Arrays or expressions that describe no mixed-integer quadratic program."""


class FormatError(Error, ValueError):
    """A file that cannot be read: the message has the file, the line and the cause."""


class ConfigError(Error, ValueError):
    """A key, a value or a combination of plugins that cannot work."""


class PluginError(Error):
    """A plugin that fails to load, to compile or to run."""


class StagedError(PluginError):
    """Its arguments are the scene and then the error, which a long scene would push off screen."""

    def __str__(self) -> str:
        return "\n".join(self.args)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence to append to a message, or nothing when no known word is close."""
    matches = get_close_matches(word, list(known), n=1, cutoff=0.6)
    return f" Did you mean '{matches[0]}'?" if matches else ""
