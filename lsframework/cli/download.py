"""`lsframework download DIR`: the paper's instances, from QPLIB and MINLPLib."""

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
    DownloadError,
    Unreachable,
    address_of,
    download,
)
from lsframework.experiments.inputs.instances import MODEL_FILE, choose, known_instances

_KEYS = {
    "only": "names or patterns",
    "subset": "quick or standard",
    "mirror": "the address of a folder with the files NAME.lp",
}
_TRIES_OF_A_SILENT_SITE = 3


def main(arguments: list[str]) -> int:
    parser = Parser(
        "lsframework download",
        "Fetch the paper's instances that DIR does not hold yet. Exits with 1 if any is missing.",
    )
    place, keys = parse_folder_and_keys(parser, arguments, _KEYS)
    if not keys.get("mirror", "http://").startswith(("http://", "https://")):
        raise ConfigError("mirror must be an http:// or https:// address.")
    known = list(known_instances().values())
    instances = choose(known, split_list(keys.get("only", "")), keys.get("subset"))
    folder = Path(place).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        held = {match[1] for path in folder.iterdir() if (match := MODEL_FILE.fullmatch(path.name))}
    except OSError as error:
        raise ConfigError(f"Cannot write to {folder}: {error.strerror}.") from error

    wanted = [each for each in instances if each.name not in held]
    say("The models are from QPLIB and MINLPLib, under CC BY 4.0.")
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
