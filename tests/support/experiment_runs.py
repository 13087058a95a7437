"""Runs small experiments through the command, and makes up stored runs for the report."""

import csv
from types import SimpleNamespace

import lsframework
from lsframework import generators
from lsframework.cli.main import main
from lsframework.experiments.inputs.contenders import Contender
from lsframework.experiments.inputs.definition import Definition
from lsframework.experiments.inputs.instances import Instance
from lsframework.experiments.outside import Attempt, load_solver
from lsframework.experiments.report.results import Results
from lsframework.experiments.store import Outcome, Store
from lsframework.experiments.store.plan import Plan

#: An operator that offers nothing. `setup` and `moves` are lines of its two hooks.
PLUGIN = """
import os, sys, time
from lsframework.plugin import Operator, hookimpl
{top}

class Mine(Operator):
    @hookimpl
    def setup(self, state):
        {setup}

    @hookimpl
    def moves_for_variable(self, state, variable):
        {moves}
"""
QUICK = ["time_limit=null", "max_steps=50", "workers=1", "reports=[quality]"]


def write_plugin(path, top="", setup="pass", moves="pass"):
    path.write_text(PLUGIN.format(top=top, setup=setup, moves=moves))
    return path


def write_models(folder, *names):
    folder.mkdir(exist_ok=True)
    for seed, name in enumerate(names):
        lsframework.write(generators.quadratic_knapsack(12, seed=seed), folder / f"{name}.lp")
    return folder


def install_solvers(folder, monkeypatch, source, **classes):
    """Registers the classes of `source` as outside solvers, under the names given."""
    (folder / f"solvers_{folder.name}.py").write_text(source)
    (info := folder / "theirs-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    entries = [f"{name} = solvers_{folder.name}:{cls}" for name, cls in classes.items()]
    (info / "entry_points.txt").write_text("\n".join(["[lsframework.solvers]", *entries]))
    monkeypatch.syspath_prepend(folder)


def attempted(name, problem, time_limit, target):
    """What an outside solver's attempt came to, in a form that pickles."""
    attempt = Attempt(problem, time_limit, 1, target)
    attempt._make(load_solver(name)())
    facts = ("history", "n_rejected", "reached_target", "seconds", "x")
    return SimpleNamespace(**{fact: getattr(attempt, fact) for fact in facts})


def words_for(folder, *words):
    """One config and one seed on the models of `folder`, unless `words` say otherwise."""
    places = [f"instances={folder / 'models'}", f"out={folder / 'out'}"]
    return ["experiment=stability", "seeds=1", *places, *QUICK, *words]


def run(folder, *words):
    return main(words_for(folder, *words))


def rows_of(out):
    with open(out / "results.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def stored_runs(out):
    return {path.name: path.stat().st_mtime_ns for path in out.glob("runs/*.json")}


def made_up(out, outcomes, facts=None, points=None, outside=(), identities=None, **definition):
    """Results from {instance: {solver: outcome, or a list with one for each seed}}.

    An outcome is an objective found at 1 s of 10, None, a status, {seconds: objective}, or whole.
    The solvers are configs, but for those in `outside`.
    """
    names = list(next(iter(outcomes.values())))
    defaults = {"library": "A", "category": "QUBO", "sense": "min"}
    instances = [
        Instance(name, sha256=name, **defaults | (facts or {}).get(name, {})) for name in outcomes
    ]
    identities = identities or {name: {"config": {"n": name}} for name in names}
    contenders = [
        Contender(name, "solver", {"solver": name, "package": None})
        if name in outside
        else Contender(name, "config", identities[name], point=(points or {}).get(name, {}))
        for name in names
    ]
    plan = Plan(Definition(**definition), "the command", {}, instances, contenders, [])
    store = Store(out)
    store.save_plan(plan)
    for job in plan.jobs:
        given = outcomes[job.instance.name][job.contender.name]
        given = given[job.seed - 1] if isinstance(given, list) else given
        if given != "missing":
            store.write(store.solution_path(job), "")
            store.save(job, _outcome(given))
    return Results(plan, store)


def _outcome(given):
    if isinstance(given, Outcome):
        return given
    if given is None or isinstance(given, str):
        return Outcome(given or "no_solution")
    history = list(given.items()) if isinstance(given, dict) else [(1.0, given)]
    seconds, objective = history[-1]
    return Outcome("feasible", objective=objective, seconds_to_best=seconds, history=history)
