from pathlib import Path

import pytest

import lsframework
from lsframework import generators
from lsframework.composition.registry import Registry
from lsframework.testing import check_plugin

EXAMPLES = [
    Path(__file__).parents[2] / "examples" / f"{name}.py"
    for name in ("aging_score", "late_acceptance", "pair_flip", "scaling_weights")
]


def test_there_is_one_of_each_kind():
    groups = {plugin.group for plugin in Registry(EXAMPLES).loose.values()}
    assert groups >= {"operators", "scorers", "weighting", "strategies"}


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_passes_the_kit_and_shapes_a_run(path):
    check_plugin(path, jit=False, steps=8, mixed=True)
    problem = generators.quadratic_knapsack(100)
    default, own = (lsframework.solve(problem, plugins=p, max_steps=20_000) for p in ([], [path]))
    assert own.operators != default.operators
    assert own.objective > 0.8 * default.objective
