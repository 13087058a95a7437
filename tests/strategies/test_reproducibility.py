import numpy as np
import pytest
from programs import CATEGORIES, random_program
from searches import Driven


def trace(program, overrides, **options):
    """As text, because an unscored step's NaN equals nothing."""
    return [repr(step) for step in Driven(program, overrides, **options).run(300)]


@pytest.mark.parametrize("overrides", [[], ["selection.bms.t=3", "weighting=paws"]])
@pytest.mark.parametrize("category", CATEGORIES)
def test_a_seed_gives_the_same_steps_twice_and_uncompiled(category, overrides):
    program = random_program(category, 1, n_variables=30, n_rows=6, row_length=8, n_products=40)
    # Tenths make every sum round, which must happen alike on both paths.
    program.objective = {term: np.round(c * 1.1, 1) for term, c in program.objective.items()}
    compiled = trace(program, overrides, jit=True, seed=5)
    assert compiled == trace(program, overrides, jit=True, seed=5)
    assert compiled == trace(program, overrides, jit=False, seed=5)
    assert compiled != trace(program, overrides, jit=True, seed=6)
