"""preset=released: the default, with some of the departures of the authors' released solver."""

import pytest

from lsframework.composition.config import compose

DEPARTURES = ["scorers=progress", "weighting.additive.feasibility_first=true"]


def test_it_is_the_default_with_the_documented_departures():
    assert compose(["preset=released"]).as_dict() == compose(DEPARTURES).as_dict()


@pytest.mark.parametrize("choice", ["scorers=paper", "weighting=paws"])
def test_a_choice_replaces_the_presets(choice):
    group = choice.partition("=")[0]
    assert (
        compose(["preset=released", choice]).as_dict()[group] == compose([choice]).as_dict()[group]
    )
