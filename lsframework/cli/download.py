"""`lsframework download DIR`: public instances, from QPLIB, MINLPLib and MIPLIB."""

from __future__ import annotations

import sys
from collections import Counter
from pathlib import Path

from lsframework.cli.arguments import Parser
from lsframework.cli.folder_arguments import parse_folder_and_keys
from lsframework.errors import ConfigError
from lsframework.experiments.execution.progress import say
from lsframework.experiments.inputs.definition import split_list
from lsframework.experiments.inputs.downloading import (
    SITES,
    DownloadError,
    Unreachable,
    address_of,
    download,
)
from lsframework.experiments.inputs.instances import (
    MODEL_FILE,
    Instance,
    choose,
    further_instances,
    known_instances,
)

_KEYS = {
    "only": "names or patterns",
    "subset": "quick or standard of the paper's, or else miplib, integer or mixed",
    "mirror": "the address of a folder with the files NAME.lp, or NAME.mps.gz for MIPLIB",
}
_TRIES_OF_A_SILENT_SITE = 3


def main(arguments: list[str]) -> int:
    parser = Parser(
        "lsframework download",
        "Fetch the instances that DIR does not hold yet, by default the paper's. "
        "Exits with 1 if any is missing.",
    )
    place, keys = parse_folder_and_keys(parser, arguments, _KEYS)
    if not keys.get("mirror", "http://").startswith(("http://", "https://")):
        raise ConfigError("mirror must be an http:// or https:// address.")
    instances = _fetchable(split_list(keys.get("only", "")), keys.get("subset"))
    folder = Path(place).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        held = {match[1] for path in folder.iterdir() if (match := MODEL_FILE.fullmatch(path.name))}
    except OSError as error:
        raise ConfigError(f"Cannot write to {folder}: {error.strerror}.") from error

    wanted = [each for each in instances if each.name not in held]
    for library, count in Counter(each.library for each in instances).items():
        say(f"From {library}, {SITES[library].terms}: {count}.")
    n_missing, silences = len(wanted), Counter[str]()
    for number, instance in enumerate(wanted, 1):
        if silences[instance.library] >= _TRIES_OF_A_SILENT_SITE:
            continue
        try:
            download(instance, address_of(instance, keys.get("mirror")), folder)
        except DownloadError as error:
            silences[instance.library] += isinstance(error, Unreachable)
            print(f"error: {instance.name}: {error}", file=sys.stderr)
        else:
            n_missing, silences[instance.library] = n_missing - 1, 0
            say(f"[{number}/{len(wanted)}] {instance.name}")
    advice = " The same command fetches the rest." if n_missing else ""
    say(f"{len(instances) - n_missing} of {len(instances)} instances are in {folder}.{advice}")
    return 1 if n_missing else 0


def _fetchable(only: list[str], subset: str | None) -> list[Instance]:
    """Without a subset, a pattern means the paper's instances alone."""
    further = [each for each in further_instances().values() if subset or each.name in only]
    chosen = choose([*known_instances().values(), *further], only, subset)
    if others := [each for each in chosen if each.library not in SITES]:
        libraries = ", ".join(dict.fromkeys(each.library for each in others))
        reason = f"download does not fetch the models of these collections: {libraries}."
        if len(others) == len(chosen):
            raise ConfigError(reason)
        say(f"{len(others)} of {len(chosen)} are left out, as {reason}")
    return [each for each in chosen if each.library in SITES]
