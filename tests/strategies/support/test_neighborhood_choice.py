from types import SimpleNamespace

import pytest

from lsframework_strategies.support.neighborhood_choice import NeighborhoodChoice


def test_a_success_counts_as_one_whatever_its_size():
    heard = []
    state = SimpleNamespace(n_neighborhoods=2, report_outcome=lambda *news: heard.append(news))
    state.adaptive_rule = lambda subject, default: default
    choice = NeighborhoodChoice(state, 30, 100)
    state.neighborhood = lambda option, size: size
    assert choice.release(state, 0) == 30
    choice.learn(state, 0, 100, 1.5, True, 1234.0)
    choice.release(state, 1)
    choice.learn(state, 1, 97, 0.3, False, 0.0)
    # The first has 0.97 successes in the effort 1 + 0.97 * 101, the second none in 1.97 + 97.
    assert choice.shares.share == pytest.approx([1, 0.5 / 1.47])
    assert choice.sizes.size.tolist() == [30, 15]
    assert heard == [(0, 0.99, 1234), (1, 1, 0)]
    choice.learn(state, 1, 97, 0.3, False, 0.0)
    assert len(heard) == 2
