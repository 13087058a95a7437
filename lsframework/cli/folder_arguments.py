"""The arguments `DIR [key=value ...]`, which `report` and `download` share."""

from __future__ import annotations

from collections.abc import Mapping

from lsframework.cli.arguments import Parser
from lsframework.errors import ConfigError, did_you_mean


def parse_folder_and_keys(
    parser: Parser, arguments: list[str], known: Mapping[str, str]
) -> tuple[str, dict[str, str]]:
    """`known` maps each key to its explanation."""
    explained = "; ".join(f"{key}= {text}" for key, text in known.items())
    parser.add_argument("folder", metavar="DIR")
    parser.add_argument("words", nargs="*", default=[], metavar="key=value", help=explained)
    options = parser.parse_args(arguments)
    if options.folder.partition("=")[0] in (*known, "out") and "=" in options.folder:
        raise ConfigError(f"Give the folder first, without a key: {parser.prog} DIR [key=value].")
    keys = dict(word.partition("=")[::2] for word in options.words)
    for key in keys:
        if key not in known:
            hint = did_you_mean(key, known) or f" The keys are: {', '.join(known)}."
            raise ConfigError(f"Unknown key '{key}'.{hint}")
    return options.folder, keys
