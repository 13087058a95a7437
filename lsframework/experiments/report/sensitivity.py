"""Quality at each point of the grid."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from lsframework.experiments.inputs.contenders import Contender
from lsframework.experiments.report.ablation import better_and_worse
from lsframework.experiments.report.document import (
    Figure,
    Section,
    Table,
    named,
    percent,
)
from lsframework.experiments.report.markup import one_line
from lsframework.experiments.report.quality import COLUMNS, quality_cells, quality_of
from lsframework.experiments.report.results import Limit, Results


def section(results: Results) -> Section:
    grid = results.plan.definition.grid
    if not grid:
        return Section("Sensitivity", "Sensitivity needs a grid.")
    text = (
        f"Each setting of {' and '.join(grid)}. Better and Worse count the instances on which it "
        f"ends with a better or a worse solution than {results.baseline}."
    )
    section = Section("Sensitivity", text + results.median_note)
    for limit in results.limits:
        active = results.active(limit)
        settings = [each for each in results.contenders if each.point and each.name in active]
        cells = quality_cells([quality_of(results, each.name, limit) for each in settings])
        rows = [
            [each.name, *row, *map(str, better_and_worse(results, each.name, limit)[::-1])]
            for each, row in zip(settings, cells, strict=True)
        ]
        name, at = named("sensitivity", limit), f"at {results.budgets[limit]}."
        columns = ["Setting", *COLUMNS, "Better", "Worse"]
        caption = f"Quality of each setting {at}{results.mean_note}"
        section.items.append(Table(name, caption, columns, rows))
        if settings and len(grid) <= 2:
            draw = functools.partial(_draw, results, settings, limit)
            section.items.append(Figure(name, f"Mean gap {at} Lighter is better.", draw))
    return section


def _draw(results: Results, settings: list[Contender], limit: Limit, figure: Any) -> None:
    grid = results.plan.definition.grid
    across, down = [*grid, ""][:2]
    columns, rows = _in_order(grid[across]), _in_order(grid.get(down, [""]))
    families = list(dict.fromkeys(each.family for each in settings))
    gaps = np.full((len(families), len(rows), len(columns)), np.nan)
    for each in settings:
        row, column = rows.index(each.point.get(down, "")), columns.index(each.point[across])
        gaps[families.index(each.family), row, column] = quality_of(results, each.name, limit).gap
    # From zero, so that settings which hardly differ look alike.
    darkest = 1.25 * np.nan_to_num(gaps).max() or 1.0
    figure.set_size_inches(len(families) * (1.6 + 0.9 * len(columns)), 1.1 + 0.6 * len(rows))
    for index, axes in enumerate(figure.subplots(1, len(families), squeeze=False)[0]):
        axes.pcolormesh(gaps[index], cmap="Blues", vmin=0, vmax=darkest, edgecolors="white")
        for (row, column), gap in np.ndenumerate(gaps[index]):
            ink, label = "white" if gap > 0.6 * darkest else "black", percent(gap)
            if not np.isnan(gap):
                axes.text(column + 0.5, row + 0.5, label, ha="center", va="center", color=ink)
        axes.set_xticks(np.arange(len(columns)) + 0.5, map(str, columns))
        axes.set_yticks(np.arange(len(rows)) + 0.5, map(str, rows))
        axes.set(xlabel=across, ylabel=down, title=one_line(families[index]))
        axes.spines[:].set_visible(False)
        axes.tick_params(length=0)


def _in_order(values: list[Any]) -> list[Any]:
    return sorted(values) if all(isinstance(value, int | float) for value in values) else values
