import numpy as np
import structured_models as models
from searches import Driven

import lsframework
from lsframework import Problem


def test_merged_spins_keep_the_energy_differences_of_the_model():
    problem = models.random_qubo(14, 1)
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
