"""`lsframework experiment=NAME out=DIR [key=value ...]`: make the missing runs, then the report."""

from __future__ import annotations

import dataclasses
import shlex

import yaml

from lsframework.cli.arguments import Parser
from lsframework.cli.report import report
from lsframework.errors import ConfigError
from lsframework.experiments.inputs.contenders import contenders_of
from lsframework.experiments.inputs.definition import load_definition
from lsframework.experiments.store import Store
from lsframework.experiments.store.plan import make_plan
from lsframework.experiments.study import conducted
from lsframework.experiments.tuning.space import Space
from lsframework.experiments.tuning.tuner import start_of

_HELP = """\
usage: lsframework experiment=NAME out=DIR [key=value ...]

Runs what `out` does not hold yet, and writes results.csv and report.html there.

  instances=DIR                     a folder of models; without it, generated ones
  only=[NAME,PATTERN*] subset=quick some of them
  table=FILE.csv                    best known values and other facts of your own
  time_limit=[10,60] seeds=[1,2,3]  one run for each
  max_effort=100000000              counted work in place of seconds: the same runs on any load
  configs.NAME=[OVERRIDE,...]       add a config; '~configs.NAME' removes one
  grid.KEY=[VALUE,...]              each config at each of these values
  solvers=[scip,dwave]              outside solvers
  merge=[FILE.csv]                  results from elsewhere
  published=true                    the paper's seven solvers, as their authors published them
  stop_at_best_known=true           end a run when it reaches the best known value
  workers=N launcher=slurm          how many runs at a time, and where
  retry=true                        repeat the runs that failed or were skipped
  tabu=off max_steps=1000 ...       any other override applies to all configs

With experiment=tune:
  trials=N holdout=0.5              configs to try, and the share of instances kept for the test
  vary=[selection,tabu.*]           the keys to search; by default all parameters and switches
  space.KEY=[VALUE,...]             other values, or interval(1,9), tag(log,interval(1,99)), null

  -c, --cfg job                     print all keys and the resolved configs, and stop
  -cd, --config-dir DIR             a folder with your own experiment/NAME.yaml

Exit status: 0 if every run ended or was skipped, 1 if some failed, 2 for bad input or config,
130 if interrupted."""


def main(arguments: list[str]) -> int:
    parser = Parser("lsframework experiment=NAME", add_help=False)
    parser.add_argument("words", nargs="*")
    parser.add_argument("-h", "--help", action="store_true")
    parser.add_argument("-c", "--cfg", choices=["job"])
    parser.add_argument("--resolve", action="store_true")
    parser.add_argument("-cd", "--config-dir", action="append", default=[])
    options = parser.parse_intermixed_args(arguments)
    if options.help:
        print(_HELP)
        return 0
    definition = load_definition(options.words, options.config_dir)
    if options.cfg:
        contenders = contenders_of(definition, options.config_dir)
        resolved = {c.name: c.identity["config"] for c in contenders if c.kind == "config"}
        tree = dataclasses.asdict(definition) | {"resolved": resolved}
        if definition.trials:
            tree["space"] = Space(definition, start_of(definition, contenders)).described()
        print(yaml.safe_dump(tree, sort_keys=False, default_flow_style=None), end="")
        return 0
    if definition.out is None:
        raise ConfigError("Give a folder for the results: out=DIR.")

    store = Store(definition.out)
    store.require_own_folder()
    command = shlex.join(["python", "-m", "lsframework", *arguments])
    plan = make_plan(definition, options.config_dir, store.folder, command)
    with conducted(plan, store) as plan:
        return 0 if report(plan, store) else 1
