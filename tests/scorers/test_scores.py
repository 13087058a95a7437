import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paper import Paper
from programs import RELATIONS, situations
from searches import Driven


@pytest.mark.parametrize(
    ("overrides", "share", "shifts"),
    [
        pytest.param([], 0, (0,), id="magnitude"),
        pytest.param([], 0, (5, -5, 0), id="count"),
        pytest.param(["scorers=progress"], 0.5, (5, -5, 0), id="progress"),
        pytest.param(["scorers=progress", "scorers.progress.share=0.25"], 0.25, (5,), id="share"),
    ],
)
@settings(max_examples=60)
@given(data=st.data())
def test_any_move_scores_as_in_the_paper(overrides, share, shifts, data):
    program, point = data.draw(situations(RELATIONS, shifts=shifts, n_rows=3))
    paper, driven = Paper(program), Driven(program, overrides, start=point)
    weights = [2, 3, 5, 7, 11, 13][: len(paper.constraints)]
    driven.state.weight[:], driven.state.objective_weight = weights, 17.0
    for length in (1, 2, 3):
        changes = [
            (variable, paper.clamp(variable, point[variable] + data.draw(st.integers(-3, 3))))
            for variable in data.draw(st.permutations(range(3)))[:length]
        ]
        if any(value != point[variable] for variable, value in changes):
            expected = paper.score(changes, point, weights, 17, share)
            assert driven.state.score(driven.propose(changes)) == expected
