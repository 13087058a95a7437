"""What `score` returns: the score, the figures behind it, and a text on the candidate's plugins."""

from __future__ import annotations

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from lsframework.experiments.measures import beats
from lsframework.experiments.scoring.comparison import TIE, Comparison
from lsframework.experiments.store import Outcome
from lsframework.experiments.store.plan import Job

WORST = 0.0
# A candidate hides work if it takes longer than the sum of: this multiple of what its effort takes
# the baseline, this share of the baseline's runs, and these seconds a run.
_UNIT_FACTOR, _FREE_SHARE, _FREE_SECONDS = 3, 0.25, 0.02
_FIGURES = ("calls", "seconds", "effort", "gain")


def verdict(comparison: Comparison, failure: Outcome | None) -> dict[str, Any]:
    runs, finals = comparison.candidate, comparison.final_values
    accounts = [each for run in runs for each in _own_accounts(*run).values()]
    own = {key: sum(each[key] for each in accounts) for key in _FIGURES}
    scores = defaultdict(list)
    for (job, _), run_score in zip(runs, comparison.scores):
        scores[job.instance.name].append(run_score)
    figures: dict[str, Any] = {
        "runs": len(runs),
        "wins": sum(beats(value, theirs) for value, theirs in finals),
        "losses": sum(beats(theirs, value) for value, theirs in finals),
        "calls": own["calls"],
        "time_share": _ratio(own["seconds"], _seconds(runs)),
        "effort_share": _ratio(own["effort"], sum(each.effort or 0 for _, each in runs)),
        "gain_share": _mean(_gain_share(*run) for run in runs),
        "instance_scores": {name: _mean(each) for name, each in sorted(scores.items())},
    }
    combined = WORST
    if failure:
        status, lines = "hung" if failure.status == "hung" else "failed", [failure.message]
    elif not own["calls"]:
        status = "never_called"
        lines = ["The candidate was never called: it sat out, or the config has no use for it."]
    elif text := _hidden_work(comparison):
        status, lines = "undercounted", [text, _account_text(comparison, figures)]
    else:
        status = "scored" if len(runs) == len(comparison.baseline) else "dropped"
        combined = _mean(comparison.scores)
        lines = [
            f"Score {combined:.4f}, where the baseline has {TIE}. It ended better in "
            f"{figures['wins']} and worse in {figures['losses']} of {len(runs)} runs."
            + " It was dropped early as clearly worse."
            * (status == "dropped"),
            _account_text(comparison, figures),
        ]
    return {"combined_score": combined, "status": status, "message": "\n".join(lines), **figures}


def _own_accounts(job: Job, outcome: Outcome) -> dict[str, dict[str, Any]]:
    """Those of the plugins that the baseline lacks."""
    identity = job.contender.identity
    others = {*identity["plugins"], *identity["stand_ins"]}
    # A built-in leaves its name to a candidate, and takes another.
    others = {f"builtin_{n}" if f"builtin_{n}" in outcome.plugins else n for n in others}
    return {
        name: account
        for name, account in outcome.plugins.items()
        if name not in others and not name.startswith("builtin_")
    }


def _hidden_work(comparison: Comparison) -> str | None:
    """Processor time is compared, so that a busy machine changes nothing."""
    runs = comparison.candidate
    if not (budget := runs[0][0].contender.budgets.get("max_effort")):
        return None
    usual = _ratio(
        sum(_seconds([run]) * (run[1].processor_share or 1) for run in comparison.baseline),
        sum(outcome.effort or 0 for _, outcome in comparison.baseline),
    )
    seconds = effort = 0.0
    for job, outcome in runs:
        for account in _own_accounts(job, outcome).values():
            seconds += account["seconds"] * (outcome.processor_share or 1)
            effort += account["effort"]
    free = sum(_FREE_SHARE * usual * budget * job.contender.threads for job, _ in runs)
    if not usual or seconds <= _UNIT_FACTOR * usual * effort + free + _FREE_SECONDS * len(runs):
        return None
    return (
        f"The candidate took {seconds:.2f} s, where the baseline takes {usual * effort:.2f} s for "
        "the effort that it counted, so the comparison would be unfair. Keep setup short, and "
        "count the work of helpers and libraries with `state.effort += ...`."
    )


def _account_text(comparison: Comparison, figures: dict[str, Any]) -> str:
    hooks: Counter[str] = Counter()
    for run in comparison.candidate:
        for name, account in _own_accounts(*run).items():
            hooks.update({f"{name}.{h}": s for h, s in account.get("hook_seconds", {}).items()})
    return (
        f"It was called {figures['calls']:,} times. It took {figures['time_share']:.0%} of the "
        f"time, mostly in {hooks.most_common(1)[0][0]}, and {figures['effort_share']:.0%} of the "
        f"effort, and made {figures['gain_share']:.0%} of the objective's improvement."
    )


def _gain_share(job: Job, outcome: Outcome) -> float:
    own = sum(account["gain"] for account in _own_accounts(job, outcome).values())
    return _ratio(own, sum(account["gain"] for account in outcome.plugins.values()))


def _seconds(runs: list[tuple[Job, Outcome]]) -> float:
    """Summed over the threads, as the accounts are."""
    return sum((outcome.seconds or 0) * job.contender.threads for job, outcome in runs)


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


def _mean(values: Iterable[float]) -> float:
    return statistics.fmean(list(values) or [0.0])
