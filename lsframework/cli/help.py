"""The text of `--help`."""

from __future__ import annotations

from importlib import resources

from lsframework.composition.config import GROUPS
from lsframework.composition.overrides import ConfigFiles

_TEMPLATE = """\
Local search for mixed-integer quadratic programs.

usage: lsframework [FILE] [key=value ...]     solve FILE (LP, MPS, .qplib), or the example
       lsframework check MODEL SOLUTION       evaluate a solution
       lsframework conflict MODEL             say why a model is infeasible
       lsframework plugins                    list the plugins and their parameters
       lsframework precompile [key=value ...] fill the compile cache ahead of time
       lsframework new-plugin KIND NAME       write a package with a new plugin
       lsframework new-operator NAME          the same for an operator
       lsframework experiment=NAME out=DIR    run an experiment
       lsframework report DIR                 rebuild an experiment's report
       lsframework download DIR               fetch the paper's instances, or other public ones

Config groups (group=option):
{groups}

Plugins, one by one:
  operators.inc=off   selection.bms.t=50   weighting.additive.zeta=200

Strategies with parts of their own:
  members=ls_iqcqp   members.mine.strategies=metropolis members.mine.weighting=paws

Keys and their defaults:
{keys}

Flags:
  -m, --multirun            run each combination: -m operators=all,no_exp seed=1,2,3
                            with Hydra's plugins: -m seed=1,2,3 hydra/launcher=joblib
  -c, --cfg job             print the config and stop
  -cd, --config-dir DIR     a folder with further options for the groups
  -cn, --config-name NAME   a file of that folder to use in place of config.yaml
  --version

Exit status: 0 with a solution, 1 with none, 2 for bad input or config."""


def help_text(files: ConfigFiles) -> str:
    groups = [f"  {group}: {', '.join(files.options(group))}" for group in (*GROUPS, "experiment")]
    config = resources.files("lsframework_conf").joinpath("config.yaml").read_text("utf-8")
    keys = [f"  {line}" for line in config.split("\n\n")[-1].splitlines()]
    return _TEMPLATE.format(groups="\n".join(groups), keys="\n".join(keys))
