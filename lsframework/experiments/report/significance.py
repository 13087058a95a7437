"""Whether a difference from the baseline is more than noise."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Sequence

import numpy as np

from lsframework.experiments.report.document import (
    NOTHING,
    Best,
    Faint,
    Section,
    Table,
    named,
    percent,
)
from lsframework.experiments.report.pairs import LEVEL, NOISE_DIGITS, paired
from lsframework.experiments.report.results import Limit, Results, Run

_MOST_EXACT_PAIRS = 50


def paired_test(baseline: Sequence[float], rival: Sequence[float]) -> tuple[float, bool]:
    """The two-sided p-value, and whether the ranks favour the baseline. Lower values are better."""
    from scipy import stats  # It takes half a second.

    differences = np.round(np.subtract(rival, baseline), NOISE_DIGITS)
    differences = differences[differences != 0]
    if not len(differences):
        return 1.0, False
    ranks = stats.rankdata(np.abs(differences))
    lead = float(ranks @ np.sign(differences))
    return _chance_of_lead(abs(lead), ranks), lead > 0


def _chance_of_lead(lead: float, ranks: np.ndarray) -> float:
    """That of so large a signed sum under random signs. With ties, SciPy's varies by version."""
    if len(ranks) > _MOST_EXACT_PAIRS:
        return math.erfc(lead / math.sqrt(2 * ranks @ ranks))
    # Tied ranks end in a half, so the distribution is that of twice the positive ranks' sum.
    chances = np.ones(1)
    for step in np.rint(2 * ranks).astype(int):
        chances = (np.pad(chances, (0, step)) + np.pad(chances, (step, 0))) / 2
    return min(1.0, 2 * float(chances[round(ranks.sum() + lead) :].sum()))


def holm(p_values: Sequence[float]) -> list[float]:
    """The p-values, raised so that testing many rivals makes a false finding no likelier."""
    adjusted, floor = list(p_values), 0.0
    for rank, index in enumerate(np.argsort(p_values)):
        adjusted[index] = floor = max(floor, min(1.0, (len(p_values) - rank) * p_values[index]))
    return adjusted


def section(results: Results) -> Section:
    text = (
        f"Wilcoxon's signed-rank test of {results.baseline} against each other solver, paired over "
        "the instances that both ran. The p-values are two-sided, with Holm's correction for the "
        f"number of solvers. One above {LEVEL} does not show that two solvers are equally good."
    )
    return Section("Significance", text, [_table(results, limit) for limit in results.limits])


def _table(results: Results, limit: Limit) -> Table:
    rivals = [name for name in results.rivals if results.ran_on(limit, results.baseline, name)]
    gaps = _cells(results, results.gap, rivals, limit)
    integrals = _cells(results, results.primal_integral, rivals, limit)
    rows = [
        [name, str(len(results.ran_on(limit, results.baseline, name))), *gap, *integral]
        for name, gap, integral in zip(rivals, gaps, integrals, strict=True)
    ]
    columns = ["Against", "#inst", *[results.baseline, "Other", "p", "Better"] * 2]
    caption = f"Paired tests at {results.budgets[limit]}."
    groups = ["Mean gap", "Primal integral"]
    return Table(named("significance", limit), caption, columns, rows, 2, groups)


def _cells(
    results: Results, measure: Callable[[Run], float | None], rivals: list[str], limit: Limit
) -> list[list[str]]:
    samples = {name: (p.baseline, p.rival) for name, p in paired(results, measure, limit).items()}
    tests = [paired_test(*pair) for pair in samples.values()]
    cells = {}
    for rival, (_, favours_baseline), p in zip(samples, tests, holm([p for p, _ in tests])):
        winner = Best(results.baseline if favours_baseline else rival)
        averages = [percent(statistics.fmean(sample)) for sample in samples[rival]]
        cells[rival] = [*averages, f"{p:.2g}", winner if p < LEVEL else Faint("undecided")]
    return [cells.get(rival, [NOTHING] * 4) for rival in rivals]
