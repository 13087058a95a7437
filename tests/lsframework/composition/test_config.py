import pytest
from programs import random_program, to_problem

import lsframework
from lsframework import ConfigError
from lsframework.composition.config import compose
from lsframework.composition.overrides import ConfigFiles, expand_sweeps


def resolved(text):
    return compose(text.split()).as_dict()


def test_the_default_is_the_papers_setting_and_nothing_else():
    config = compose()
    parameters = {plugin.name: values for plugin, values in config.plugins}
    assert " ".join(parameters) == (
        "sat exp inc free count magnitude additive satisfying optimization bms reversal shares"
    )
    assert parameters["bms"]["t"] == 100
    assert parameters["additive"] == {"zeta": 100, "feasibility_first": False}
    assert parameters["reversal"] == {"min_tenure": 3, "max_tenure": 12}
    assert parameters["satisfying"] == parameters["optimization"] == {"stall_draws": 1}
    assert config.settings.time_limit == 10


@pytest.mark.parametrize(
    ("text", "group", "names"),
    [
        ("operators=no_inc", "operators", "sat exp free"),
        ("operators.inc=off", "operators", "sat exp free"),
        ("~operators.inc", "operators", "sat exp free"),
        ("operators=no_inc operators.inc=on", "operators", "sat exp free inc"),
        ("operators=[free,sat]", "operators", "free sat"),
        ("scorers=progress", "scorers", "progress magnitude"),
        ("weighting=paws", "weighting", "paws"),
        ("weighting=none", "weighting", ""),
        ("strategies=satisfying", "strategies", "satisfying"),
        ("tabu=off", "tabu", ""),
        ("~tabu", "tabu", ""),
    ],
)
def test_a_choice_changes_its_own_group_alone(text, group, names):
    config, default = resolved(text), resolved("")
    assert list(config.pop(group)) == names.split()
    assert config.items() < default.items()


def test_parameters_may_stand_before_their_switch():
    config = resolved("weighting.paws.zeta=7 weighting.paws=on weighting.additive=off")
    assert config["weighting"] == {"paws": {"smoothing": 0.05, "zeta": 7}}


@pytest.mark.parametrize("switch", ["tabu=off", "tabu.reversal=off"])
def test_a_parameter_switches_no_plugin_on(switch):
    with pytest.warns(UserWarning, match="min_tenure has no effect"):
        assert resolved(f"{switch} tabu.reversal.min_tenure=1")["tabu"] == {}


def test_values_are_converted_and_interpolated():
    config = resolved("max_steps=1e3 time_limit=inf seed=5 selection.bms.t=${seed}")
    assert (config["max_steps"], config["time_limit"]) == (1000, None)
    assert config["selection"]["bms"]["t"] == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("zeta=5", "Did you mean 'weighting.additive.zeta'"),
        ("selection.t=5", "Did you mean 'selection.bms.t'"),
        ("weighting.additive.zetta=5", "Did you mean 'zeta'"),
        ("weighting.paws.smothing=1", "Did you mean 'smoothing'"),
        ("weighting.aditive.zeta=5", "Did you mean 'additive'"),
        ("scorers=paws", "Did you mean weighting=paws"),
        ("selection.bms.t=0", "at least 1"),
        ("selection.bms=3", "on, off or parameters"),
        ("tabu.reversal.min_tenure=20", "must not exceed"),
        ("time_limit=-1", "at least 0"),
        ("time_limit=nan", "must be a number"),
        ("max_steps=1.5", "must be an integer"),
        ("max_steps=1e30", "at most"),
        ("target=inf", "finite"),
        ("json=maybe", "true or false"),
        ("seed=${nothing}", "nothing"),
        ("seed=[1", "Cannot parse"),
        ("seed.x=1", "no keys of its own"),
        ("seed", "write key=value"),
        ("threads=2 trace=t.csv", "threads=1"),
        ("hydra/launcher=joblib", "no hydra keys"),
    ],
)
def test_a_bad_override_is_refused(text, message):
    with pytest.raises(ConfigError, match=message):
        resolved(text)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("strategies=none", "nothing would make a step"),
        ("strategies.satisfying=off", "no active strategy has a satisfy hook"),
        ("scorers.magnitude=off", "'optimization' needs .* score_feasible"),
        ("selection=none", "needs .* select_decreasing"),
        ("scorers.progress=on", "count and progress both implement score_infeasible"),
        ("operators=[]", "All operators are switched off"),
    ],
)
def test_a_combination_that_cannot_work_is_refused_with_the_reason(text, reason):
    with pytest.raises(ConfigError, match=reason):
        lsframework.solve(to_problem(random_program("LCQP", 0)), text, jit=False)


@pytest.mark.parametrize(
    ("category", "text", "stop_reason"),
    [
        ("LCQP", "strategies.optimization=off scorers.magnitude=off", "first_solution"),
        ("QUBO", "strategies.satisfying=off scorers.count=off", "max_steps"),
    ],
)
def test_one_mode_can_run_alone(category, text, stop_reason):
    result = lsframework.solve(to_problem(random_program(category, 0)), text.split(), max_steps=999)
    assert (result.status, result.stop_reason) == ("feasible", stop_reason)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("seed=range(1,4)", "1 2 3"),
        ("operators=glob(no_*)", "no_exp no_free no_inc"),
        ("instance=a.lp,b.lp", "a.lp b.lp"),
        ("solution=a,b.sol", "a,b.sol"),
    ],
)
def test_sweeps(text, values):
    key = text.partition("=")[0]
    assert expand_sweeps([text], ConfigFiles()) == [[f"{key}={value}"] for value in values.split()]
