"""The objectives that the authors of LS-IQCQP published for seven solvers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

from lsframework.errors import ConfigError
from lsframework.experiments.inputs.csv_rows import Columns, read_rows
from lsframework.experiments.inputs.instances import Instance
from lsframework.experiments.inputs.merging import MergedResult

CREDIT = (
    "The solvers marked (published) are from the result files of Xiang He, Peng Lin, Tao Jiang and "
    "Shaowei Cai (2026, MIT licence). They ran on another machine, an AMD EPYC 9654 by the paper, "
    "and their values are not checked."
)
#: Each solver's column, by a name that says whose figure it is wherever a table ends up.
NAMES = {
    "LS-IQCQP (published)": "ls_iqcqp",
    "Gurobi exact (published)": "gurobi_exact",
    "Gurobi heuristic (published)": "gurobi_heuristic",
    "Hexaly (published)": "hexaly",
    "CPLEX (published)": "cplex",
    "Knitro (published)": "knitro",
    "SCIP (published)": "scip",
}
_LIMITS = (10, 60, 300)
_COLUMNS = Columns(
    required=["instance", "time_limit", *NAMES.values()],
    optional=[],
    numeric=dict.fromkeys(["time_limit", *NAMES.values()], float),
    aliases={},
)


def read(instances: Sequence[Instance], limits: Sequence[float | None]) -> list[MergedResult]:
    if not set(limits) & set(_LIMITS):
        raise ConfigError("published=true needs a time_limit of 10, 60 or 300.")
    names = {instance.name for instance in instances}
    results = [
        MergedResult(texts["instance"], name, numbers["time_limit"], 1, numbers.get(column), None)
        for _, texts, numbers in read_rows(Path(__file__).with_suffix(".csv"), _COLUMNS)
        if texts["instance"] in names and numbers["time_limit"] in limits
        for name, column in NAMES.items()
    ]
    if not results:
        raise ConfigError(
            "published=true: no instance here has published results. "
            "`lsframework download DIR` fetches the paper's, for instances=DIR."
        )
    return results


def may_mean(published: float, value: float) -> bool:
    """Some of their values are good to six digits only."""
    return math.isclose(published, value, rel_tol=1e-5, abs_tol=1e-5)
