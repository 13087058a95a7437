"""preset=best as a whole."""

import numpy as np
import pytest
import structured_models as models
from scipy.optimize import milp
from searches import Driven

import lsframework
from lsframework.generators import integer_qcqp, max_cut

WITHOUT_ENUMERATION = ["preset=local", "strategies.enumeration=off"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "build",
    [
        lambda seed: models.random_qubo(16, seed),
        lambda seed: models.ordering(6, seed),
        lambda seed: models.partition(6, seed),
        lambda seed: models.coloring(5, 3, seed),
        lambda seed: models.assignment(4, seed),
    ],
)
def test_it_finds_the_optimum(build, seed):
    problem = build(seed)
    result = lsframework.solve(problem, WITHOUT_ENUMERATION, max_steps=20_000)
    assert result.objective == models.brute_force_optimum(problem)


@pytest.mark.parametrize(
    ("problem", "steps"),
    [
        (max_cut(12), 30),
        (models.coloring(8, 4), 300),
        (models.ordering(8), 300),
        (integer_qcqp(12), 300),
        (models.set_partitioning(12, 20), 100),
    ],
)
def test_a_seed_repeats_compiled_or_not(problem, steps):
    def run(jit, seed):
        driven = Driven(problem, ["preset=best"], jit=jit, seed=seed)
        return [step.changes for step in driven.run(steps)], driven.state.random()

    assert run(True, 1) == run(True, 1) == run(False, 1) != run(True, 2)


def test_strategies_share_the_run():
    driven = Driven(max_cut(200), ["preset=best"], jit=True)
    owners = {driven.names[step.plugin] for step in driven.run(50_000)}
    assert {"spin_replicas", "repair_chain"} <= owners


def test_two_threads_give_a_checked_solution():
    problem = models.assignment(7)
    result = lsframework.solve(problem, ["preset=best"], threads=2, max_steps=20_000)
    assert result.steps == 40_000
    assert problem.evaluate(result.x).objective == result.objective


@pytest.mark.parametrize(
    ("override", "gone", "new"),
    [
        ("operators.repair_chain=off", "repair_chain", set()),
        ("operators.group_relabel=off", "group_relabel", set()),
        ("operators.group_cascade=off", "group_cascade", set()),
        ("weighting=none", "oscillating", set()),
        ("strategies=two_mode", "metropolis", {"satisfying", "optimization"}),
        ("operators=all", "repair_chain", {"sat", "inc"}),
    ],
)
def test_pieces_can_be_switched_off_or_swapped(override, gone, new):
    problem, overrides = models.coloring(12, 3), ["preset=best", override]
    before, after = (set(Driven(problem, words).names) for words in (overrides[:1], overrides))
    assert gone in before - after
    assert new <= after - before
    assert lsframework.solve(problem, overrides, max_steps=20_000).status == "feasible"


@pytest.mark.parametrize("problem", [models.knapsacks(30, 3), models.job_shop(3)])
def test_it_finds_the_optimum_of_integer_linear_programs(problem):
    optimum = models.linear_optimum(problem)
    result = lsframework.solve(problem, ["preset=best"], max_steps=300_000, target=optimum)
    assert result.objective == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("scip_lseu", 1120), ("scip_p0548", 8691), ("scip_enigma", 0), ("highs_p01", 263)],
)
def test_it_finds_the_optimum_of_public_integer_linear_programs(name, optimum, reference_data):
    problem = lsframework.read(reference_data / "formats" / "files" / f"{name}.mps")
    limits = {"max_steps": 3_000_000, "time_limit": None, "target": optimum}
    assert lsframework.solve(problem, ["preset=best"], **limits).objective == optimum


def test_a_tiny_mixed_model_is_proved_after_little_local_search():
    rows = [([2, 3, 1], -np.inf, 17.5), ([1, -1, 2], -np.inf, 8), ([3, 1, -1], 2, np.inf)]
    model = {
        "c": [-3, -4.2, -1.5],
        "bounds": (0, 10),
        "constraints": rows,
        "integrality": [1, 1, 0],
    }
    result = lsframework.solve(lsframework.Problem(**model), ["preset=best"], max_steps=5000)
    assert (result.status, result.objective) == ("optimal", pytest.approx(milp(**model).fun))
