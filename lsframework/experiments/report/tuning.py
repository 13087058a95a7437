"""What tuning tried, and whether its winner is better on the instances that it never saw."""

from __future__ import annotations

import statistics

from lsframework.experiments.report.document import Section, Table, best_if, percent, plural
from lsframework.experiments.report.quality import means
from lsframework.experiments.report.results import Results
from lsframework.experiments.report.significance import LEVEL, paired_test

# With five, even a win on each has p = 0.06.
_FEWEST_FOR_A_VERDICT = 6


def verdict(results: Results) -> list[str]:
    tuning, (limit, *_) = results.plan.tuning, results.limits
    if not tuning:
        return []
    if tuning["winner"] is None:
        return ["Tuning has not ended. The same command goes on with it."]
    start, tuned = tuning["start"], results.plan.contenders[-1]
    if tuning["winner"] == 0:
        lines = [f"No trial beat {start} on the training instances: the winner is {start} itself."]
    else:
        changes = " ".join(tuning["trials"][tuning["winner"]]["changes"])
        shared = results.ran_on(limit, start, tuned.name)
        gaps = [means(results, results.gap, name, limit, shared) for name in (start, tuned.name)]
        lines = [f"The winner is trial {tuning['winner']}: {changes}", _tested(start, *gaps)]
    return [*lines, f"Load it with: --config-dir {tuned.config_dirs[0]} {tuned.overrides[0]}"]


def _tested(start: str, before: list[float], after: list[float]) -> str:
    if not before:
        return "It is not tested: no held-out instance has a result to compare."
    p, favours_start = paired_test(before, after)
    finding = "not shown to be better" if p >= LEVEL else "worse" if favours_start else "better"
    text = (
        f"On {plural(len(before), 'held-out instance')} it is {finding} than {start}: a mean gap "
        f"of {percent(statistics.fmean(after))} against {percent(statistics.fmean(before))}, "
        f"p = {p:.2g} by Wilcoxon's paired test."
    )
    needs = f" It takes at least {_FEWEST_FOR_A_VERDICT} to show a difference."
    return text + needs * (len(before) < _FEWEST_FOR_A_VERDICT)


def section(results: Results) -> Section | None:
    if not (tuning := results.plan.tuning):
        return None
    text = (
        f"The trials ran on {plural(len(tuning['training']), 'training instance')}, where the best "
        "one's gap is too flattering. All other sections are about the held-out instances alone."
    )
    rows = [
        [
            best_if(trial["number"] == tuning["winner"], str(trial["number"])),
            " ".join(trial["changes"]) or "none",
            *(str(trial[key]) for key in ("n_instances", "n_failed")),
            *(percent(trial[key]) for key in ("gap", "start_gap")),
        ]
        for trial in sorted(tuning["trials"], key=lambda each: (-each["n_instances"], each["gap"]))
    ]
    columns = ["Trial", "Changes", "Instances", "Failed runs", "Mean gap", "The start's"]
    caption = "The trials, the best first. Those with fewer instances were dropped."
    ranges = [list(entry) for entry in tuning["space"].items()]
    names = [[name] for name in sorted(tuning["training"])]
    return Section(
        "Tuning",
        text,
        [
            Table("trials", caption, columns, rows, 2, is_folded=len(rows) > 12),
            Table("space", "What was searched.", ["Key", "Values"], ranges, 2, is_folded=True),
            Table("training", "The training instances.", ["Instance"], names, is_folded=True),
        ],
    )
