"""`lsframework precompile`: fills the compile cache, so that no later run waits."""

from __future__ import annotations

import itertools
import os
import tempfile
import warnings
from pathlib import Path

from lsframework import generators, read, write
from lsframework.cli.arguments import Parser
from lsframework.composition.config import compose
from lsframework.errors import ConfigError
from lsframework.formats.configured import read_model
from lsframework.native import cache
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
    settings, folder = configs[0].settings, cache.preferred_folder()
    if not settings.jit:
        raise ConfigError("With jit=false there is nothing to compile.")
    if not os.access(folder, os.W_OK):
        raise ConfigError(f"The cache {folder} is not writable. Set LSFRAMEWORK_CACHE to another.")
    large = generators.quadratic_knapsack(_LARGE)
    problems = [*generated_models(), *generated_models(mixed=True), large]
    with Display(quiet=True), warnings.catch_warnings(action="ignore"):
        if settings.instance:
            problems.append(read_model(settings.instance, settings.limits))
        no_files = dict.fromkeys(("initial", "solution", "trace", "plot"))
        for config, problem in itertools.product(configs, problems):
            solve_configured(problem, config.with_settings(max_steps=0, **no_files))
        with tempfile.TemporaryDirectory() as scratch:
            write(large, path := Path(scratch, "large.lp"))
            read(path)
    print(f"The compile cache in {folder} is filled.")
    return 0
