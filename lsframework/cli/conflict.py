"""`lsframework conflict MODEL`: rows and bounds that cannot hold together."""

from __future__ import annotations

import math

from lsframework.cli.arguments import Parser
from lsframework.composition.config import compose
from lsframework.conflicts import TIME_LIMIT, conflict
from lsframework.errors import ConfigError
from lsframework.formats.configured import read_model

_EXIT_STATUS = {"irreducible": 0, "infeasible": 0, "feasible": 1, "unknown": 3}
_KEYS = f"time_limit=SECONDS ({TIME_LIMIT:g} by default, null for none) and limits.NAME=VALUE"


def main(arguments: list[str]) -> int:
    parser = Parser(
        "lsframework conflict",
        "Say why a model is infeasible: print rows and bounds that cannot hold together. Exits "
        "with 0 if it prints a conflict, 1 if the model is feasible, 2 for bad input, and 3 if it "
        "finds neither a conflict nor a solution.",
    )
    parser.add_argument("model", metavar="MODEL", help="an LP, MPS or .qplib file")
    parser.add_argument("words", nargs="*", metavar="key=value", default=[], help=_KEYS)
    options = parser.parse_args(arguments)
    for word in options.words:
        if not word.startswith(("time_limit=", "limits.")):
            raise ConfigError(f"'{word}' has no use here. After the model come {_KEYS}.")
    settings = compose([f"time_limit={TIME_LIMIT}", *options.words]).settings
    time_limit = math.inf if settings.time_limit is None else settings.time_limit
    found = conflict(read_model(options.model, settings.limits), time_limit=time_limit)
    print(found)
    return _EXIT_STATUS[found.status]
