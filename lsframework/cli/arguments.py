"""Argument parsing that all subcommands share."""

from __future__ import annotations

import argparse
from typing import NoReturn

from lsframework.errors import ConfigError, did_you_mean


class Parser(argparse.ArgumentParser):
    """Reports a wrong call like any other bad input."""

    def __init__(self, prog: str, description: str | None = None, add_help: bool = True) -> None:
        super().__init__(prog, description=description, add_help=add_help, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        flags = [word.partition("=")[0] for word in message.split() if word.startswith("-")]
        is_unknown = message.startswith("unrecognized") and flags
        hint = did_you_mean(flags[0], self._option_string_actions) if is_unknown else ""
        raise ConfigError(f"{message}.{hint} See {self.prog} --help.")
