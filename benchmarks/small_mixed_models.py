"""How often a config comes within 1e-4 of SCIP's proved optimum on small random mixed models.

python benchmarks/small_mixed_models.py [--count 500] [--optima FOLDER] [overrides ...]
"""

from __future__ import annotations

import argparse
import hashlib
import itertools
import json
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pyscipopt

from lsframework import Problem, QuadraticConstraint, write
from lsframework.composition.config import compose
from lsframework.solving import solve_configured

KINDS = ("linear", "convex", "non-convex objective", "non-convex rows")
TOLERANCE = 1e-4
SCIP_SECONDS = 5
PROCESSOR_TIME = 1


def random_model(seed: int) -> Problem:
    """3 to 9 bounded variables. Each row passes through or near one hidden point."""
    random = np.random.default_rng(seed)
    kind, size = KINDS[seed % len(KINDS)], int(random.integers(3, 10))
    is_integer = np.arange(size) >= random.integers(1, size)
    is_binary = is_integer & (random.random(size) < 0.5)
    width = np.where(is_binary, 1, random.choice([2, 5, 10, 40], size))
    lower = np.where(is_binary | (random.random(size) < 0.5), 0, random.integers(-width, 2))
    hidden = lower + width * random.random(size)
    hidden = np.where(is_integer, np.rint(hidden), hidden.round(2))

    def terms(*shape: int) -> np.ndarray:
        is_present = random.random(shape) < random.choice([0.3, 0.6, 1.0])
        return random.uniform(-5, 5, shape).round(random.choice([0, 2])) * is_present

    def products(is_convex: bool) -> np.ndarray:
        if not is_convex:
            return np.triu(terms(size, size))
        factor = terms(int(random.integers(1, size + 1)), size)
        return factor.T @ factor / 4

    rows, none = [], np.zeros((size, size))
    for variable, switch in zip(np.flatnonzero(~is_integer), np.flatnonzero(is_binary)):
        if lower[variable] == 0 and random.random() < 0.5:
            hidden[variable] *= hidden[switch]
            big_m = np.eye(size)[variable] - width[variable] * np.eye(size)[switch]
            rows.append(QuadraticConstraint(none, big_m, ub=0))
    for index in range(random.integers(1, 6)):
        is_quadratic = kind in ("convex", "non-convex rows") and random.random() < 0.5
        is_quadratic |= kind == "non-convex rows" and index == 0
        Q, linear = products(kind == "convex") if is_quadratic else none, terms(size)
        at_hidden, slack = linear @ hidden + hidden @ Q @ hidden / 2, random.uniform(0.1, 5)
        sides = [(-np.inf, slack), (0, 0), (0, 0), (-slack, np.inf), (-slack, slack)]
        below, above = sides[0 if is_quadratic and kind == "convex" else random.integers(5)]
        rows.append(QuadraticConstraint(Q, linear, at_hidden + below, at_hidden + above))
    return Problem(
        4 * terms(size),
        Q=none if kind == "linear" else products(kind == "convex"),
        bounds=(lower, lower + width),
        constraints=rows,
        integrality=is_integer,
        name=kind,
    )


def proved_optimum(problem: Problem, folder: Path) -> float | None:
    """Kept in `folder` under the model's digest, since SCIP takes longer than the search."""
    write(problem, path := folder / "model.lp")
    known = folder / f"{hashlib.sha256(path.read_bytes()).hexdigest()}.json"
    if not known.exists():
        model = pyscipopt.Model()
        model.hideOutput()
        model.readProblem(str(path))
        # Its default tolerance is relative, and admits better points than the check does.
        model.setParam("numerics/feastol", 1e-7)
        model.setParams({"limits/gap": TOLERANCE / 100, "limits/absgap": TOLERANCE / 100})
        model.setParams({"limits/time": SCIP_SECONDS, "timing/clocktype": PROCESSOR_TIME})
        model.optimize()
        if model.getStatus() == "userinterrupt":
            raise KeyboardInterrupt
        is_proved = model.getStatus() in ("optimal", "gaplimit")
        known.write_text(json.dumps(model.getObjVal() if is_proved else None))
    return json.loads(known.read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overrides", nargs="*", default=["preset=best"])
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=1.0)
    parser.add_argument("--optima", type=Path, help="a folder that keeps them for the next run")
    options = parser.parse_args()
    scratch = tempfile.TemporaryDirectory()
    folder = options.optima or Path(scratch.name)
    folder.mkdir(parents=True, exist_ok=True)
    config = compose(options.overrides, {"time_limit": options.seconds})
    tried, reached, slowest = Counter[str](), Counter[str](), 0.0
    for seed in itertools.count(options.first_seed):
        if tried.total() >= options.count:
            break
        problem = random_model(seed)
        if (optimum := proved_optimum(problem, folder)) is None:
            print(f"seed {seed}: left out, as SCIP proves no optimum in {SCIP_SECONDS} s")
            continue
        margin = TOLERANCE * max(1, abs(optimum))
        result = solve_configured(problem, config.with_settings(target=optimum + margin))
        tried[problem.name] += 1
        if result.objective is not None and abs(result.objective - optimum) <= margin:
            reached[problem.name] += 1
            slowest = max(slowest, result.search_seconds)
        else:
            print(f"seed {seed}: {problem}: {result.objective} instead of {optimum}", flush=True)
    print(", ".join(f"{kind}: {reached[kind]} of {count}" for kind, count in tried.items()))
    print(f"optimum on {reached.total()} of {tried.total()}; slowest after {slowest:.3f} s")


if __name__ == "__main__":
    main()
