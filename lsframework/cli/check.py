"""`lsframework check MODEL SOLUTION`: the objective of a solution, and what it violates."""

from __future__ import annotations

import numpy as np

from lsframework.cli.arguments import Parser
from lsframework.composition.config import compose
from lsframework.formats.configured import read_model
from lsframework.formats.solution import read_solution


def main(arguments: list[str]) -> int:
    parser = Parser("lsframework check", "Evaluate a solution. Exits with 1 if it is infeasible.")
    parser.add_argument("model")
    parser.add_argument("solution")
    parser.add_argument("limits", nargs="*", metavar="limits.NAME=VALUE", default=[])
    options = parser.parse_args(arguments)
    problem = read_model(options.model, compose(options.limits).settings.limits)
    values = read_solution(options.solution, problem)
    if n_missing := int(np.isnan(values).sum()):
        print(f"Variables without a value count as 0: {n_missing:,} of {len(values):,}.")
    evaluation = problem.evaluate(np.nan_to_num(values))
    print(f"objective: {evaluation.objective:.15g}")
    print("feasible" if evaluation.feasible else "infeasible")
    rows = set(problem.row_names)
    for name, amount in evaluation.violated_rows.items():
        print(f"{'row' if name in rows else 'SOS'} {name} is violated by {amount:.6g}")
    for name in evaluation.out_of_bounds:
        print(f"variable {name} is outside its bounds")
    for name in evaluation.fractional:
        print(f"variable {name} is not an integer")
    return 0 if evaluation.feasible else 1
