import numpy as np
import pytest
from model_checks import content, scip_model

import lsframework
from lsframework import generators

FAMILIES = [
    (generators.max_cut, "QUBO"),
    (generators.assignment, "LCQP"),
    (generators.quadratic_knapsack, "LCQP"),
    (generators.integer_qcqp, "QCQP"),
]


@pytest.mark.parametrize(("generate", "category"), FAMILIES)
def test_the_seed_decides_the_model(generate, category):
    problem = generate(12, seed=3)
    assert problem.category == category
    assert content(problem) == content(generate(12, seed=3))
    assert content(problem) != content(generate(12, seed=4))


@pytest.mark.parametrize("generate", [generate for generate, _ in FAMILIES])
@pytest.mark.parametrize("size", [1, 2, 20])
def test_each_model_has_a_solution(generate, size):
    result = lsframework.solve(generate(size), max_steps=5000, time_limit=None)
    assert result.objective is not None


@pytest.mark.parametrize("generate", [generate for generate, _ in FAMILIES])
def test_large_models_are_sparse(generate):
    problem = generate(317 if generate is generators.assignment else 100_000)
    n_terms = len(problem.objective_quadratic) + len(problem.row_quadratic) + problem.row_linear.nnz
    assert problem.n_variables >= 100_000
    assert n_terms < 8 * problem.n_variables


@pytest.mark.parametrize("convex", [True, False])
@pytest.mark.parametrize("size", [1, 2, 12])
def test_mixed_models_are_convex_on_request_and_have_a_solution(size, convex, tmp_path):
    problem = generators.mixed_qcqp(size, convex=convex, seed=size)
    assert content(problem) == content(generators.mixed_qcqp(size, convex=convex, seed=size))
    assert np.count_nonzero(~problem.is_integer) == -(-size // 3)
    least = []
    for terms in (problem.objective_quadratic, problem.row_quadratic):
        forms = np.zeros((problem.n_rows, size, size))
        forms[terms.row, terms.first, terms.second] = terms.coefficient
        least.append(np.linalg.eigvalsh(forms + forms.transpose(0, 2, 1)).min())
    assert min(least) > -1e-9 if convex else size < 12 or max(least) < 0
    lsframework.write(problem, tmp_path / "model.lp")
    model = scip_model(tmp_path / "model.lp")
    model.setParam("limits/solutions", 1)
    model.optimize()
    assert model.getNSols()


def test_max_cut_is_the_weight_of_the_cut():
    problem = generators.max_cut(30)
    edges, x = problem.objective_quadratic, np.arange(30) % 3 == 0
    weight = (-edges.coefficient / 2)[x[edges.first] != x[edges.second]].sum()
    assert problem.evaluate(x * 1).objective == weight


def test_assignment_takes_permutations_only():
    problem = generators.assignment(4)
    assert problem.evaluate(np.eye(4)[[2, 0, 3, 1]].ravel()).feasible
    assert not problem.evaluate(np.eye(4)[[2, 2, 3, 1]].ravel()).feasible


@pytest.mark.parametrize("size", [0, -1, 2.5, "9"])
def test_a_bad_size_is_refused(size):
    with pytest.raises(lsframework.ModelError, match="n_nodes must be an integer"):
        generators.max_cut(size)
