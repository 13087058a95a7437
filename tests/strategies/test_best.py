"""preset=best as a whole, and its strategies."""

import numpy as np
import pytest
import structured_models as models
from searches import Driven

import lsframework
from lsframework import Problem, QuadraticConstraint
from lsframework.generators import integer_qcqp, max_cut

WITHOUT_ENUMERATION = ["preset=local", "strategies.enumeration=off"]


def random_qubo(size, seed, density=0.3):
    random = np.random.default_rng(seed)
    return Problem.qubo(
        random.integers(-9, 10, (size, size)) * (random.random((size, size)) < density)
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "build",
    [
        lambda seed: random_qubo(16, seed),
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


@pytest.mark.parametrize(
    "off",
    [
        "operators.repair_chain=off",
        "operators.group_relabel=off",
        "operators.group_cascade=off",
        "weighting=none",
        "strategies=two_mode",
        "operators=all",
    ],
)
def test_pieces_can_be_switched_off_or_swapped(off):
    result = lsframework.solve(models.coloring(12, 3), ["preset=best", off], max_steps=20_000)
    assert result.status == "feasible"


def test_annealing_without_operators_is_refused():
    with pytest.raises(lsframework.ConfigError):
        lsframework.solve(integer_qcqp(30), [*models.only("metropolis"), "operators=off"])


def test_merged_spins_keep_the_energy_differences_of_the_model():
    problem = random_qubo(14, 1)
    driven = Driven(problem, ["preset=best"])
    plugin, random = driven.plugins["spin_replicas"], np.random.default_rng(0)
    glass, contraction = plugin.glass, plugin.contraction
    signs = random.choice([-1.0, 1.0], 14)
    contraction.pattern[:] = random.integers(0, 4, 14)
    n_blocks = contraction.find_blocks(glass, 2)
    contraction.contract(glass, signs)
    assert 1 < n_blocks == glass.size < 14

    def energy(spins):
        owner = np.repeat(np.arange(n_blocks), np.diff(glass.start[: n_blocks + 1]))
        pairs = spins[owner] * spins[glass.neighbor[: len(owner)]] @ glass.coupling[: len(owner)]
        return (glass.field[:n_blocks] @ spins + pairs / 2) * driven.state.objective_scale

    offsets = [
        problem.evaluate((1 + signs * spins[contraction.block_of]) / 2).objective - energy(spins)
        for spins in random.choice([-1.0, 1.0], (20, n_blocks))
    ]
    assert np.ptp(offsets) < 1e-9


def test_replicas_respect_fixed_and_shifted_variables():
    random = np.random.default_rng(3)
    lower = random.integers(-3, 3, 12)
    upper = lower + (np.arange(12) % 4 > 0)
    problem = Problem(
        random.integers(-9, 9, 12), Q=random.integers(-5, 6, (12, 12)), bounds=(lower, upper)
    )
    corners = np.minimum(lower + (np.arange(4096)[:, None] >> np.arange(12) & 1), upper)
    optimum = min(problem.evaluate(x).objective for x in np.unique(corners, axis=0))
    result = lsframework.solve(problem, models.only("spin_replicas", "enumeration"), max_steps=300)
    assert result.objective == optimum


def test_pricing_alone_solves_set_partitioning():
    overrides = models.only("dual_pricing")
    result = lsframework.solve(models.set_partitioning(24, 600), overrides, max_steps=400_000)
    assert result.status == "feasible"
    assert {improvement.operator for improvement in result.history} == {"dual_pricing"}


def test_enumeration_visits_every_point_once():
    row = QuadraticConstraint(np.eye(4), ub=50)
    problem = Problem([1, -2, 3, 1], bounds=([-1, 0, 2, 5], [1, 3, 2, 6]), constraints=row)
    driven = Driven(problem, models.only("spin_replicas", "enumeration"))
    visited = set()
    for _ in range(3 * 4 * 2):
        driven.run(1)
        visited.add(tuple(driven.point))
    assert len(visited) == 3 * 4 * 2


def test_strategies_share_the_run():
    driven = Driven(max_cut(200), ["preset=best"], jit=True)
    owners = {driven.names[step.plugin] for step in driven.run(50_000)}
    assert {"spin_replicas", "repair_chain"} <= owners


def test_two_threads_give_a_checked_solution():
    problem = models.assignment(7)
    result = lsframework.solve(problem, ["preset=best"], threads=2, max_steps=20_000)
    assert result.steps == 40_000
    assert problem.evaluate(result.x).objective == result.objective


@pytest.mark.parametrize("name", ["scip_lseu", "scip_p0548", "scip_enigma", "highs_p01"])
def test_it_solves_integer_linear_programs(name, reference_data):
    problem = lsframework.read(reference_data / "formats" / "files" / f"{name}.mps")
    assert lsframework.solve(problem, ["preset=best"], max_steps=300_000).objective is not None
