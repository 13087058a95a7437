import pytest
from experiment_runs import made_up, rows_of

from lsframework.cli.main import main
from lsframework.experiments.inputs import published_results
from lsframework.experiments.inputs.instances import known_instances

KNOWN = known_instances()


def stored(out, objectives, **keys):
    facts = {n: {"sense": KNOWN[n].sense, "best_known": KNOWN[n].best_known} for n in objectives}
    return made_up(out, {name: {"us": value} for name, value in objectives.items()}, facts, **keys)


def test_all_but_two_of_the_papers_instances_have_every_result():
    results = published_results.read(list(KNOWN.values()), [10, 60, 300])
    assert KNOWN.keys() - {each.instance for each in results} == {"QPLIB_3562", "QPLIB_3780"}
    assert len({(each.instance, each.solver, each.time_limit) for each in results}) == 219 * 7 * 3


def test_a_report_shows_them_with_their_credit_and_claims_no_record(tmp_path, capsys):
    objectives = {"QPLIB_0752": 24000, "QPLIB_3562": 20, "ball_mk3_10": None}
    stored(tmp_path, objectives, reports=["anytime", "wins", "records"])
    assert main(["report", str(tmp_path), "published=true"]) == 0
    for text in (capsys.readouterr().out, (tmp_path / "report.html").read_text("utf-8")):
        assert all(part in text for part in ("Shaowei Cai", "another machine", "not checked"))
    table = (tmp_path / "tables/published_10s.md").read_text("utf-8").replace("*", "")
    assert "| us | 1 | 1 | 0 | 0.29% |" in table
    assert "| Hexaly (published) | 1 | 1 | 1 | 0.00% |" in table
    assert not (tmp_path / "tables/records.md").exists()


def test_only_a_published_value_gets_the_wider_tolerance(tmp_path):
    stored(tmp_path, {"QPLIB_10050": -25.697584}, reports=[], published=True)
    assert main(["report", str(tmp_path)]) == 0
    found = {row["solver"]: (row["objective"], row["reached"]) for row in rows_of(tmp_path)}
    assert found["us"] == ("-25.697584", "0")
    assert found["LS-IQCQP (published)"] == ("-25.697584", "1")
    assert "· 1 run<" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("time_limit=5", "10, 60 or 300"),
        ("time_limit=10", "no instance here"),
        ("published=yes", "true or false"),
    ],
)
def test_what_has_no_published_results_is_refused_before_any_run(word, message, tmp_path, capsys):
    words = ["experiment=stability", "only=max_cut_200", "published=true", f"out={tmp_path}"]
    assert main([*words, word]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "runs").exists()
