import pytest
import yaml
from experiment_runs import write_plugin

from lsframework.cli.main import main
from lsframework.experiments.inputs.definition import REPORTS, load_definition, split_list
from lsframework.experiments.report.writing import SECTIONS


@pytest.fixture
def printed(capsys):
    def config_of(*words):
        assert main([*words, "--cfg", "job"]) == 0
        return yaml.safe_load(capsys.readouterr().out)

    return config_of


def test_ablation_takes_one_more_config_and_shared_overrides(printed):
    words = ["configs.no_tabu=[tabu=off]", "~configs.no_free", "selection.bms.t=7"]
    resolved = printed("experiment=ablation", *words)["resolved"]
    assert list(resolved) == ["default", "no_exp", "no_inc", "no_tabu"]
    assert [bool(config["tabu"]) for config in resolved.values()] == [True, True, True, False]
    assert "exp" not in resolved["no_exp"]["operators"]
    assert {config["selection"]["bms"]["t"] for config in resolved.values()} == {7}


def test_a_shared_parameter_does_not_switch_a_plugin_back_on(printed):
    words = ["configs.no_tabu=tabu=off", "tabu.reversal.min_tenure=5"]
    resolved = printed("experiment=stability", *words)["resolved"]
    assert resolved["default"]["tabu"]["reversal"]["min_tenure"] == 5
    assert resolved["no_tabu"]["tabu"] == {}


def test_the_grid_starts_at_the_papers_setting(printed):
    resolved = printed("experiment=sensitivity", "grid.selection.bms.t=[100,5]")["resolved"]
    assert len(resolved) == 6
    assert next(iter(resolved)) == "t=100 zeta=100"
    assert resolved["t=5 zeta=20"]["selection"]["bms"]["t"] == 5
    assert resolved["t=5 zeta=20"]["weighting"]["additive"]["zeta"] == 20


@pytest.mark.parametrize(
    ("words", "n_configs"),
    [("grid.{}", 2), ("grid.{} grid.selection.bms.t=[5,6]", 4), ("+grid.{}", 18)],
)
def test_a_new_grid_key_multiplies_the_built_in_grid_only_on_request(words, n_configs, capsys):
    words = words.format("tabu.reversal.min_tenure=[1,2]").split()
    assert main(["experiment=sensitivity", *words, "--cfg", "job"]) == 0
    printed = capsys.readouterr()
    assert len(yaml.safe_load(printed.out)["resolved"]) == n_configs
    assert ("replaces the grid" in printed.err) == (n_configs < 18)


def test_an_own_file_builds_on_a_packaged_one(printed, tmp_path):
    plugin = write_plugin(tmp_path / "my op.py")
    own = {"configs": {"no_free": None, "mine": [f"plugins=[{plugin}]"]}, "seeds": [4, 5]}
    (tmp_path / "experiment").mkdir()
    text = yaml.safe_dump({"defaults": ["ablation", "_self_"]} | own)
    (tmp_path / "experiment" / "own.yaml").write_text(text)
    config = printed("experiment=own", "--config-dir", str(tmp_path))
    assert config["seeds"] == [4, 5]
    has_mine = {name: "mine" in each["operators"] for name, each in config["resolved"].items()}
    assert has_mine == {"default": False, "no_exp": False, "no_inc": False, "mine": True}


@pytest.mark.parametrize(
    ("word", "key", "value"),
    [
        ("time_limit=5", "time_limit", [5]),
        ("time_limit=60,10,60", "time_limit", [10, 60]),
        ("seeds=range(1,4)", "seeds", [1, 2, 3]),
        ("seed=7", "seeds", [7]),
        ("solvers=[]", "solvers", []),
        ("+reports=stability", "reports", [*REPORTS[:2], "wins", *REPORTS[-4:], "stability"]),
        ("out=a (1)/b=c,${d}", "out", "a (1)/b=c,${d}"),
        ("slurm.partition=short", "slurm", {"partition": "short"}),
    ],
)
def test_keys(word, key, value):
    assert getattr(load_definition(["experiment=comparison", word]), key) == value


def test_lists_nest_and_quote():
    assert split_list("[a=[b,c], 'd,e', f[12]*]") == ["a=[b,c]", "d,e", "f[12]*"]


def test_each_report_has_a_section():
    assert tuple(SECTIONS) == REPORTS


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("experiment=ablaton", "Did you mean 'ablation'?"),
        ("worker=2", "Did you mean 'workers'?"),
        ("max_step=2", "Did you mean 'max_steps'?"),
        ("zeta=2", "Did you mean 'weighting.additive.zeta'?"),
        ("solvers=[skip]", "Did you mean 'scip'?"),
        ("reports=[qualty]", "Did you mean 'quality'?"),
        ("launcher=slurn", "Did you mean 'slurm'?"),
        ("baseline=no_ex", "Did you mean 'no_exp'?"),
        ("~configs.no_ex", "Did you mean 'no_exp'?"),
        ("configs.a=[operators=no_ex]", "Config 'a': operators has no option"),
        ("configs.a=[seed=3]", "give seeds="),
        ("configs=3", "configs must map"),
        ("solution=a.sol", "stored in out"),
        ("model.lp", "instances=DIR"),
        ("workers=0", "at least 1"),
        ("seeds=[]", "at least one value"),
        ("seeds=[a]", "must be an integer"),
        ("time_limit=0", "above 0"),
        ("time_limit=null", "needs max_steps"),
        ("time_limit=null max_steps=1 solvers=scip", "need a time_limit"),
        ("instances=nowhere", "Cannot read instances="),
        ("only=max_cut_20", "Did you mean 'max_cut_200'?"),
        ("out=null", "out=DIR"),
    ],
)
def test_bad_input_gets_one_message(words, message, capsys, tmp_path):
    assert main(["experiment=ablation", f"out={tmp_path}", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "experiment.json").exists()


def own_file(folder, text):
    (folder / "experiment").mkdir()
    (folder / "experiment" / "own.yaml").write_text(f"defaults: [stability, _self_]\n{text}\n")
    return "experiment=own", "--config-dir", str(folder)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time_limit: null\nmax_steps: 100", "time_limit=null max_steps=100"),
        ("preset: local\nthreads: 2\njit: false", "preset=local threads=2 jit=false"),
        ("tabu: off\noperators: [sat, exp]", "tabu=off operators=[sat,exp]"),
        ("operators: {exp: off}\ntarget: -1e-7", "operators.exp=off target=-1e-7"),
        ("selection: {bms: {t: 7}}", "selection.bms.t=7"),
        ("selection.bms.t: 7\ngrid.threads: [1, 2]", "selection.bms.t=7 grid.threads=[1,2]"),
        ("seed: 7", "seed=7"),
        ("seeds: range(1,4)", "seeds=range(1,4)"),
    ],
)
def test_a_key_in_the_file_means_what_it_does_on_the_command_line(text, words, printed, tmp_path):
    ours, theirs = (
        printed(*own_file(tmp_path, text)),
        printed("experiment=stability", *words.split()),
    )
    for key in ("resolved", "seeds", "time_limit"):
        assert ours[key] == theirs[key]


def test_the_command_line_wins_over_the_file(printed, tmp_path):
    plugin = write_plugin(tmp_path / "my, op.py")
    words = own_file(tmp_path, f"max_steps: 100\nplugins: ['{plugin}']")
    config = printed(*words, "max_steps=7")["resolved"]["default"]
    assert (config["max_steps"], "mine" in config["operators"]) == (7, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [("max_step: 2", "Did you mean 'max_steps'?"), ("trace: a.csv", "trace a single run")],
)
def test_a_bad_key_in_the_file_gets_advice(text, message, capsys, tmp_path):
    assert main([*own_file(tmp_path, text), "--cfg", "job"]) == 2
    assert message in capsys.readouterr().err
