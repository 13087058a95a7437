"""The adaptive rules on worked numbers, and how plugins replace them and hear of them."""

import numpy as np
import pytest
import structured_models as models

import lsframework
from lsframework.plugin import Neighborhood, Schedule, Shares, Sizes, hookimpl


def test_shares_follow_the_gain_per_effort():
    shares = Shares(3, least_share=0.1, memory=0.5)
    for option, (effort, gain) in enumerate([(99, 8), (199, 4), (9, 0)]):
        shares.learn(option, effort, gain)
    shares.end_period()
    assert shares.share == pytest.approx([1, 0.25, 0.1])
    assert (shares.gain.tolist(), shares.effort.tolist()) == ([4, 2, 0], [51, 101, 6])
    assert shares.choose(np.arange(3)) == 2
    shares.learn(2, 10, 0)
    assert shares.served == pytest.approx([99, 199, 109])
    assert [shares.choose(np.array(options)) for options in ([0, 1, 2], [1, 2], [1])] == [0, 2, 1]


def test_an_option_that_was_never_tried_does_not_depress_the_others():
    shares = Shares(3, prior=0.5)
    shares.learn(0, 999, 1)
    shares.learn(1, 999, 0)
    shares.end_period()
    assert shares.share == pytest.approx([1, 1 / 3, 1])


def test_a_size_follows_the_load():
    sizes, seen = Sizes(2, 60, 200), []
    for load, gain in (0.3, 0), (1, 0), (0.3, 5), (0.7, 0), (0.05, 0), (0, 0), (0, 0):
        sizes.learn(0, load, gain)
        seen.append(sizes.size[0])
    assert seen == pytest.approx([120, 80, 80, 80, 115.2, 156.8, 200])
    assert sizes.size[1] == 60


class Listening(Neighborhood):
    published = ("asked", "heard", "gain", "largest")

    @hookimpl
    def setup(self, state):
        self.asked = self.heard = self.largest = 0
        self.gain = 0.0

    @hookimpl
    def release_variables(self, state, size):
        self.asked += 1
        self.largest = max(self.largest, size)
        for _ in range(size):
            state.release(state.random_below(state.n_variables))

    @hookimpl
    def on_outcome(self, state):
        self.heard += 0 <= state.outcome_load <= 1
        self.gain += state.outcome_gain


def listened(strategy, *plugins, steps=60):
    overrides = [*models.only(strategy), "neighborhoods=off", "neighborhoods.listening=on"]
    if strategy == "large_neighborhoods":
        overrides += [f"strategies.{strategy}.{key}" for key in ("delay=0", "first_work=100000")]
    settings = {"initial": np.zeros(400), "max_steps": steps, "time_limit": None, "jit": False}
    problem = models.knapsacks(400, 2)
    result = lsframework.solve(problem, overrides, plugins=[Listening, *plugins], **settings)
    return result.counters["listening"], abs(result.objective)


@pytest.mark.parametrize("strategy", ["propagation", "large_neighborhoods"])
def test_a_neighborhood_hears_how_its_subproblems_ended(strategy):
    counters, total_gain = listened(strategy, steps=300 if strategy == "propagation" else 7000)
    assert 0 < counters["heard"] <= counters["asked"] <= counters["heard"] + 1
    assert 0 < counters["gain"] <= total_gain


def test_older_methods_with_the_names_of_the_hooks_stay_ordinary_methods():
    class Older(Schedule):
        @hookimpl
        def next_strategy(self, state):
            return state.strategies()[0]

        def adaptive_rule(self):
            raise AssertionError

    with pytest.warns(UserWarning, match="adaptive_rule is ignored"):
        assert listened("propagation", Older)[0]["asked"] > 0


def test_a_neighborhood_must_release_variables():
    class Deaf(Neighborhood):
        @hookimpl
        def on_outcome(self, state):
            pass

    with pytest.raises(lsframework.PluginError, match="none of the hooks release_variables"):
        listened("propagation", Deaf)


def test_the_rule_for_sizes_can_be_replaced():
    class Small(Schedule):
        @hookimpl
        def adaptive_rule(self, state, subject, default):
            return Sizes(len(default.size), 5, 5) if subject == "sizes" else None

    assert listened("propagation", Small)[0]["largest"] == 5


@pytest.mark.parametrize("rule", [3, Sizes(1, 5, 5), Shares(7)])
def test_a_rule_must_fit_in_the_defaults_place(rule):
    class Wrong(Schedule):
        @hookimpl
        def adaptive_rule(self, state, subject, default):
            return rule

    with pytest.raises(lsframework.PluginError, match="'wrong' must return None, or for"):
        listened("propagation", Wrong)
