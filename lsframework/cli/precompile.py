"""`lsframework precompile`: fills the compile cache, so that no later run waits."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path

from lsframework import generators, read, write
from lsframework.cli.arguments import Parser
from lsframework.composition.config import compose
from lsframework.output.display import Display
from lsframework.solving import solve_configured
from lsframework.testing.models import generated_models

# A file of this many variables is long enough for the compiled readers.
_LARGE = 5000


def main(arguments: list[str]) -> int:
    parser = Parser(
        "lsframework precompile",
        "Compile a config for all kinds of models, and the file readers, into the cache. Without "
        "overrides, it compiles the default config and preset=best.",
    )
    parser.add_argument("overrides", nargs="*", metavar="key=value", default=[])
    given = parser.parse_args(arguments).overrides
    configs = [compose(each) for each in ([given] if given else [[], ["preset=best"]])]
    large = generators.quadratic_knapsack(_LARGE)
    with Display(quiet=True), warnings.catch_warnings(action="ignore"):
        for config in configs:
            config = config.with_settings(max_steps=0, solution=None, trace=None, plot=None)
            for problem in [*generated_models(), *generated_models(mixed=True), large]:
                solve_configured(problem, config)
        with tempfile.TemporaryDirectory() as folder:
            write(large, path := Path(folder, "large.lp"))
            read(path)
    print("The compile cache is filled.")
    return 0
