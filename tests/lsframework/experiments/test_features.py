import lsframework
from lsframework.experiments.features import facts_of


def test_the_features_of_a_small_model():
    problem = lsframework.Problem(
        [1, 1, 1, 1],
        Q=[[2, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]],
        bounds=(0, 5),
        constraints=([[1, 1, 1, 0], [0, 1, 2, 3]], [2, 0], [2, 9]),
        integrality=[1, 1, 1, 0],
    )
    assert facts_of(problem) == {
        "category": "LCQP",
        "sense": "min",
        "n_variables": 4,
        "n_rows": 2,
        "density": 2 / 10,
        "terms_per_variable": (2 + 6) / 4,
        "equality_share": 1 / 2,
        "continuous_share": 1 / 4,
    }


def test_a_model_without_constraints_has_no_share_of_equalities():
    assert facts_of(lsframework.Problem.qubo([[0, 1], [0, 0]]))["equality_share"] is None
