"""The parts of every report: what to keep in mind, each instance, runs without a result, set-up."""

from __future__ import annotations

import math
from collections import Counter, defaultdict

from lsframework.experiments.inputs.contenders import Contender
from lsframework.experiments.inputs.published_results import CREDIT, NAMES
from lsframework.experiments.load import processor_warning
from lsframework.experiments.measures import reaches
from lsframework.experiments.report.changes import config_sections, unused_warnings
from lsframework.experiments.report.document import (
    Faint,
    Section,
    Table,
    best_if,
    named,
    number,
    plural,
)
from lsframework.experiments.report.results import Limit, Results
from lsframework.experiments.store import FAILURES

_LISTED_INSTANCES = 4


def warnings_of(results: Results) -> list[str]:
    """What makes the figures less than they seem."""
    statuses = Counter(run.outcome.status for run in results.runs)
    busy = processor_warning(run.outcome for run in results.runs if run.time_limit is not None)
    lines = [*filter(None, [busy]), *unused_warnings(results)]
    configs = [
        results.identities[n]["config"] for n in results.names if results.kinds[n] == "config"
    ]
    if len({(each.get("max_effort"), each.get("max_steps")) for each in configs}) > 1:
        lines.append("The configs have unequal budgets of effort or steps.")
    timed = {run.outcome.stop_reason for run in results.runs if run.time_limit is not None}
    if timed & {"max_effort", "max_steps"}:
        lines.append("Some runs ended before their time limit, at a budget of effort or steps.")
    if n_missing := statuses["missing"]:
        lines.append(f"Incomplete: {n_missing:,} of {len(results.runs):,} runs are not stored yet.")
    if failed := [f"{statuses[status]:,} {status}" for status in FAILURES if statuses[status]]:
        lines.append(f"Failed runs: {', '.join(failed)}. retry=true repeats them.")
    if len({run.outcome.environment.get("cpu") for run in results.runs} - {None}) > 1:
        lines.append("The runs were made on different processors.")
    if names := results.left_out:
        lines.append(
            f"Not counted, as no solver here takes them: {plural(len(names), 'instance')} "
            f"({_some(names)})."
        )
    for name in results.names:
        own = [
            run
            for run in results.runs
            if run.contender == name and run.instance not in results.left_out
        ]
        skips = [run.outcome.message for run in own if run.outcome.status == "skipped"]
        # An outside solver is expected to skip the models that are not of its kind.
        if skips and (results.kinds[name] == "config" or len(skips) == len(own)):
            lines.append(f"{name} skipped {len(skips):,} of {plural(len(own), 'run')}: {skips[0]}")
    if names := [
        listed.name
        for listed in results.plan.instances
        if listed.sense not in (None, results.instances[listed.name].sense)
    ]:
        lines.append(f"The table is ignored where the model has the other sense: {_some(names)}.")
    return lines


def notes_of(results: Results) -> list[str]:
    """How to read the figures."""
    definition, lines = results.plan.definition, []
    if definition.stop_at_best_known:
        lines.append(
            "Each run ended on reaching the best known value. Runs that reached it are tied, and "
            "none looked for a better one."
        )
    names = [name for name in results.instances if name not in results.left_out]
    n_known = sum(results.best_known(name) < math.inf for name in names)
    n_unsolved = sum(results.reference(name) == math.inf for name in names)
    n_found = len(names) - n_known - n_unsolved
    references = {
        "The best known value is the reference for {}.": n_known,
        "For {} with no best known value, the best of any run here is the reference.": n_found,
        "No solution is known for {}: no gap is counted there.": n_unsolved,
    }
    lines += [text.format(plural(n, "instance")) for text, n in references.items() if n]
    skipped = Counter(
        run.contender
        for run in results.runs
        if run.outcome.status == "skipped" and run.instance not in results.left_out
    )
    if skipped:
        counts = ", ".join(f"{name} {count:,}" for name, count in skipped.items())
        lines.append(f"Skipped runs count neither for nor against a solver: {counts}.")
    if merged := dict.fromkeys(result.solver for result in results.plan.merged):
        lines.append(f"Merged from elsewhere, and not checked here: {', '.join(merged)}.")
    if results.published:
        lines.append(CREDIT)
    return lines


def instances_section(results: Results) -> Section:
    text = "The final objective of each solver. Bold is the best of the row."
    return Section("Instances", text, [_objectives(results, limit) for limit in results.limits])


def _objectives(results: Results, limit: Limit) -> Table:
    names, rows = results.active(limit), []
    absent = {
        (run.instance, run.contender): run.outcome.status.replace("_", " ")
        for run in results.runs
        if run.time_limit == limit and run.outcome.objective is None
    }
    for name, instance in results.instances.items():
        if name in results.left_out:
            continue
        values = results.medians(name, limit)
        row = [name, instance.category or "", instance.sense or "", number(instance.best_known)]
        for contender in names:
            value = values.get(contender, math.inf)
            if value == math.inf:
                row.append(Faint(absent.get((name, contender), "not run")))
            else:
                is_best = len(names) > 1 and reaches(value, min(values.values()))
                row.append(best_if(is_best, number(results.turned(name, value))))
        rows.append(row)
    columns = ["Instance", "Category", "Sense", "Best known", *names]
    caption = f"Objectives at {results.budgets[limit]}.{results.median_note}"
    return Table(named("objectives", limit), caption, columns, rows, 3, is_folded=len(rows) > 12)


def left_out_section(results: Results) -> Section | None:
    reasons: dict[str, dict[str, None]] = {name: {} for name in results.left_out}
    for run in results.runs:
        if run.key and run.instance in reasons:
            reasons[run.instance][run.outcome.message or run.outcome.status] = None
    rows = [[name, "; ".join(found)] for name, found in reasons.items()]
    columns = ["Instance", "Reason"]
    table = Table("left_out", "With the reason.", columns, rows, 2, is_folded=len(rows) > 12)
    text = "No solver here takes these instances, so they are in none of the figures."
    return Section("Instances that are not counted", text, [table]) if rows else None


def faults_section(results: Results) -> Section | None:
    groups = defaultdict(list)
    for run in results.runs:
        status, message = run.outcome.status, run.outcome.message
        if run.instance in results.left_out:
            continue
        if status in (*FAILURES, "skipped") or (
            message and results.kinds[run.contender] == "solver"
        ):
            groups[run.contender, status.replace("_", " "), message].append(run.instance)
    rows = []
    for (contender, label, message), instances in groups.items():
        listed = _some(list(dict.fromkeys(instances)))
        rows.append([contender, label, message, listed, str(len(instances))])
    text = (
        "A config's crash or hang counts as a run without a solution. That of an outside solver, "
        "a skipped run, and one whose file could not be read are left out of that solver's figures."
    )
    columns = ["Solver", "Status", "Reason", "Instances", "Runs"]
    table = Table("faults", "By solver and reason.", columns, rows, 4)
    return Section("Skipped and failed runs", text, [table]) if rows else None


def _some(names: list[str]) -> str:
    more = len(names) - _LISTED_INSTANCES
    return ", ".join(names[:_LISTED_INSTANCES]) + f" and {more} more" * (more > 0)


def setup_section(results: Results) -> Section:
    solvers = [[each.name, *_described(each)] for each in results.contenders]
    environments = Counter(
        tuple(run.outcome.environment.items()) for run in results.runs if run.outcome.environment
    )
    machines = [
        [
            str(dict(facts)["cpu"]),
            ", ".join(f"{key} {value}" for key, value in facts if key != "cpu"),
            f"{count:,}",
        ]
        for facts, count in environments.items()
    ]
    return Section(
        "Set-up",
        "Times leave out reading, model building and compiling. Each solution of a run made here "
        "passed a check against the model. experiment.json has the full configs.",
        [
            Table("solvers", "Solvers.", ["Solver", "Overrides", "Resolved"], solvers, 3),
            Table("machines", "Machines.", ["Processor", "Versions", "Runs"], machines, 2),
        ],
    )


def _described(contender: Contender) -> list[str]:
    identity = contender.identity
    if contender.kind == "merged":
        return ["", "published" if contender.name in NAMES else "merged from a CSV file"]
    if contender.kind == "solver":
        package = f"{identity['package']} {identity['version'] or 'is not installed'}"
        return ["", package if identity["package"] else "outside solver"]
    parts = [
        f"members.{member}." * bool(member)
        + f"{group}: {', '.join(_plugin(*entry) for entry in section.items()) or 'off'}"
        for (member, group), section in config_sections(identity["config"]).items()
    ]
    return [" ".join(contender.overrides), "; ".join(parts)]


def _plugin(name: str, parameters: dict | str) -> str:
    if isinstance(parameters, str):
        return f"{name}={parameters}"
    listed = ", ".join(f"{key}={value}" for key, value in parameters.items())
    return f"{name}({listed})" if listed else name
