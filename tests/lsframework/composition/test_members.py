"""How a config describes members."""

import pytest
import yaml
from command_line import command
from plugin_files import QUBO, plugin_file

import lsframework
from lsframework.composition.config import compose
from lsframework.composition.members import MEMBER_GROUPS
from lsframework.plugin import NO_MOVE, Strategy, hookimpl

ANNEALER = "members.m.strategies=metropolis"


def tree(text, plugins=(), **keywords):
    return compose(text.split(), {}, plugins, **keywords).as_dict()


def test_ls_iqcqp_is_the_default_config_and_leaves_the_preset_as_it_is():
    joined, default = tree("preset=best members=ls_iqcqp"), tree("")
    assert joined.pop("members") == {"ls_iqcqp": {g: default[g] for g in MEMBER_GROUPS}}
    assert joined == tree("preset=best")
    assert tree("members.ls_iqcqp=on") == tree("members=ls_iqcqp")


@pytest.mark.parametrize(
    ("override", "group", "names"),
    [
        ("operators=no_exp", "operators", ["sat", "inc", "free"]),
        ("operators=[free,repair_chain]", "operators", ["free", "repair_chain"]),
        ("operators={sat:{}}", "operators", ["sat"]),
        ("operators.exp=off", "operators", ["sat", "inc", "free"]),
        ("operators.repair_chain=on", "operators", ["sat", "exp", "inc", "free", "repair_chain"]),
        ("weighting=paws", "weighting", ["paws"]),
        ("weighting=none", "weighting", []),
        ("tabu=off", "tabu", []),
        ("strategies=local", "strategies", list(tree("preset=local")["strategies"])),
    ],
)
def test_a_group_is_set_as_a_whole_or_changed_from_the_shared_one(override, group, names):
    found = tree(f"{ANNEALER} members.m.{override}")
    own = found.pop("members")["m"]
    assert list(own[group]) == names
    assert own.keys() == {"strategies", group, *["selection"] * (group == "operators")}
    assert found == tree("")


def test_a_parameter_of_a_shared_part_gives_the_member_a_copy():
    found = tree(f"members.m.tabu.reversal.max_tenure=20 tabu.reversal.min_tenure=5 {ANNEALER}")
    assert found["members"]["m"]["tabu"] == {"reversal": {"min_tenure": 5, "max_tenure": 20}}
    assert found["tabu"] == {"reversal": {"min_tenure": 5, "max_tenure": 12}}


def test_members_and_their_groups_can_be_taken_back():
    assert "tabu" not in tree("members=ls_iqcqp ~members.ls_iqcqp.tabu")["members"]["ls_iqcqp"]
    for off in ("members.ls_iqcqp=off", "~members.ls_iqcqp", "members=off"):
        assert tree(f"members=ls_iqcqp {off}") == tree("")
    with pytest.warns(UserWarning, match="members.ls_iqcqp has no effect"):
        assert tree("members=off members.ls_iqcqp.selection.bms.t=5") == tree("")
    with pytest.warns(UserWarning, match="members.m.weighting.paws.zeta has no effect"):
        tree(f"{ANNEALER} members.m.weighting.paws.zeta=5")


def test_files_and_keywords_say_the_same_as_overrides(tmp_path):
    member = "{strategies: metropolis, tabu: off, weighting: {paws: {zeta: '${seed}'}}}"
    files = {
        "members/mine": f"m: {member}",
        "preset/inline": f"# @package _global_\nmembers: {{m: {member}}}",
        "preset/chosen": "# @package _global_\ndefaults: [override /members: mine]",
    }
    for name, text in files.items():
        (path := tmp_path / f"{name}.yaml").parent.mkdir(exist_ok=True)
        path.write_text(text)
    own = "members.m.tabu=off members.m.weighting=paws members.m.weighting.paws.zeta=1"
    expected = tree(f"{ANNEALER} {own}")
    for choice in ("members=mine", "preset=inline", "preset=chosen"):
        assert tree(choice, config_dirs=[tmp_path]) == expected
    assert compose([], {"members": {"m": yaml.safe_load(member)}}).as_dict() == expected
    assert tree("preset=inline members=off", config_dirs=[tmp_path]) == tree("")


def test_a_loose_part_stays_in_its_member_also_when_the_config_is_read_back(tmp_path):
    path = plugin_file(tmp_path, "pass", base="Weighting", hook="update_weights()")
    words = [f"plugins=[{path}]", ANNEALER, "members.m.weighting=mine", "members.m.tabu=off"]
    printed = command(*words, "--cfg", "job").out
    found = yaml.safe_load(printed)
    assert (list(found["weighting"]), found["members"]["m"]["weighting"]) == (
        ["additive"],
        {"mine": {}},
    )
    (tmp_path / "config.yaml").write_text(printed)
    assert command("--config-dir", tmp_path, "--cfg", "job").out == printed
    changed = tree("members.m.weighting=paws", config_dirs=[tmp_path])
    assert list(changed["members"]["m"]["weighting"]) == ["paws"]
    assert list(tree(" ".join([*words, "weighting=mine"]))["weighting"]) == ["mine"]


def test_a_strategy_keeps_parameters_that_are_named_like_groups():
    class Older(Strategy):
        operators: int = 1
        tabu: str = "short"
        members: int = 4

        @hookimpl
        def optimize(self, state):
            return NO_MOVE

    text = "members.m.strategies=older members.m.strategies.older.tabu=long members.m.tabu=off"
    assert tree(text, [Older])["members"]["m"] == {
        "strategies": {"older": {"operators": 1, "tabu": "long", "members": 4}},
        "tabu": {},
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("members=ls_iqcp", "members has no option 'ls_iqcp'. Did you mean 'ls_iqcqp'"),
        ("members.nobody=off", "there is no member 'nobody'"),
        ("members.m.tabu=off", "members.m has no strategies. Name them"),
        ("members=ls_iqcqp members.ls_iqcp.tabu=off", "Did you mean 'ls_iqcqp'"),
        ("members=ls_iqcqp members.ls_iqcqp=7", "must be on, off or groups"),
        ("members={a.b:{strategies:metropolis}}", "no name for a member"),
        (f"{ANNEALER} members.m.scorer=paper", "'members.m.scorer'. Did you mean 'scorers'"),
        (f"{ANNEALER} members.m.presolve=all", "A member's groups: strategies, operators"),
        (f"{ANNEALER} members.m.weighting=pows", "members.m: weighting has no option 'pows'"),
        (f"{ANNEALER} members.m.tabu=paws", "members.m: 'paws' is not in tabu"),
        (f"{ANNEALER} members.m.tabu.rev=on", "members.m: tabu.rev: there is no plugin 'rev'"),
        (f"{ANNEALER} members.m.selection.bms.t=0", "members.m.selection.bms.t must be at least"),
        (f"{ANNEALER} members.m.selection.bms.u=1", "Unknown key 'members.m.selection.bms.u'"),
        (f"{ANNEALER} members.m.scorers=[count,penalized]", "members.m.scorers.count=off"),
        ("preset=local members.m.strategies=two_mode", "one: members.m.selection=NAME"),
        ("members=ls_iqcqp members.ls_iqcqp.operators=off", "'ls_iqcqp.optimization' has no move"),
    ],
)
def test_a_mistake_is_refused_with_its_place(text, message):
    with pytest.raises(lsframework.ConfigError) as caught:
        lsframework.solve(QUBO, text.split(), max_steps=1, jit=False)
    assert message in str(caught.value)
