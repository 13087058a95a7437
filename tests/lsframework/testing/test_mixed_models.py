"""Plugins that know continuous variables, and plugins that do not."""

import pytest

import lsframework
from lsframework.plugin import Operator, hookimpl
from lsframework.testing import check_plugin, generated_models
from lsframework_operators.support.descent import descent_direction

QUICK = {"jit": False, "steps": 5}
NARROW = lsframework.Problem([-1, 1], Q=[[0, 1], [1, 0]], bounds=(0, 0.5), integrality=0)


class StepUp(Operator):
    """Sound on integers only. Neither its helper nor the float's method makes it aware."""

    @hookimpl
    def setup(self, state):
        self.is_whole = float(state.lower[0]).is_integer()

    @hookimpl
    def moves_for_variable(self, state, variable):
        if state.value[variable] < state.upper[variable] and descent_direction(state, variable):
            state.propose(variable, state.value[variable] + 1)


class Overshoot(Operator):
    @hookimpl
    def moves_for_variable(self, state, variable):
        value = state.clamp(variable, state.value[variable] + 1)
        state.propose(variable, value if state.is_integer[variable] else value + 0.5)


class WholeDomains(StepUp):
    @hookimpl
    def setup(self, state):
        self.sizes = sum(1 / int(width) for width in state.upper - state.lower)


def test_a_plugin_for_integers_meets_mixed_models_only_on_request(few_models):
    check_plugin(StepUp, **QUICK)
    with pytest.raises(lsframework.PluginError, match="outside its bounds"):
        check_plugin(StepUp, mixed=True, **QUICK)


def test_a_plugin_that_reads_the_types_meets_them_unasked(few_models):
    check_plugin(Overshoot, mixed=False, **QUICK)
    with pytest.raises(lsframework.PluginError, match="outside its bounds") as caught:
        check_plugin(Overshoot, **QUICK)
    assert "written for integers" not in str(caught.value)


@pytest.mark.parametrize("plugin", [StepUp, WholeDomains])
def test_the_failure_of_a_plugin_for_integers_names_the_cause(plugin):
    with pytest.raises(lsframework.PluginError, match="The model has continuous variables"):
        lsframework.solve(NARROW, plugins=[plugin], jit=False, max_steps=5)


def test_the_generated_models():
    assert all(model.is_integer.all() for model in generated_models())
    mixed = generated_models(mixed=True)
    assert {model.category for model in mixed} == {"QUBO", "LCQP", "QCLP", "QCQP"}
    assert not any(model.is_integer.all() for model in mixed)
    assert {model.is_integer.any() for model in mixed} == {True, False}
