import os
import sys
from html.parser import HTMLParser

import pytest
from experiment_runs import made_up, rows_of

from lsframework.cli.main import main
from lsframework.experiments.inputs.definition import REPORTS
from lsframework.experiments.report.document import Table
from lsframework.experiments.report.markup import to_latex

ODD = r"=<b>x</b> & $\a_{1$ 50%|[y]"
OUTCOMES = {
    ODD: {"us": [-3, -4], ODD: [-2, None]},
    "plain": {"us": [1, 1], ODD: ["crashed", 2]},
}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture
def out(tmp_path):
    points = {"us": {"t": 1}, ODD: {"t": 2}}
    keys = {"seeds": [1, 2], "grid": {"t": [1, 2]}, "reports": list(REPORTS), "title": ODD}
    made_up(tmp_path, OUTCOMES, {ODD: {"best_known": -3}}, points, **keys)
    return tmp_path


def test_the_whole_report_keeps_names_as_text(out):
    pytest.importorskip("matplotlib")
    assert main(["report", str(out)]) == 0
    page = Page(out / "report.html")
    assert ODD in page.texts
    assert [tag for tag, _ in page.tags].count("b") == 1  # The navigation's heading.
    links = [value for _, found in page.tags for k, value in found.items() if k in ("src", "href")]
    assert all(link.startswith(("data:", "#")) for link in links)
    assert sum(link.startswith("data:") for link in links) == 8
    for name in ("anytime", "stability", "sensitivity", "profile", "times"):
        assert (out / f"figures/{name}_10s.pdf").read_bytes().startswith(b"%PDF")
        assert (out / f"figures/{name}_10s.png").read_bytes().startswith(b"\x89PNG")

    latex = (
        r"=\textless{}b\textgreater{}x\textless{}/b\textgreater{} \& "
        r"\$\textbackslash{}a\_\{1\$ 50\%\textbar{}{[}y{]} & "
    )
    assert latex in (out / "tables/quality_10s.tex").read_text()
    markdown = r"| =\<b\>x\</b\> \& \$\\a\_{1\$ 50%\|\[y\] |"
    assert markdown in (out / "tables/quality_10s.md").read_text()
    first = rows_of(out)[0]
    assert (first["instance"], first["objective"]) == (f"'{ODD}", "-3")


@pytest.mark.parametrize(
    ("text", "latex"),
    [("a---b", "a-{}-{}-b"), ("–", "--"), ("1–-2", "1--{}-2"), ("!`x''", "!{}`x'{}'")],
)
def test_latex_joins_no_characters(text, latex):
    assert f"\n{latex} \\\\\n" in to_latex(Table("t", "", ["name"], [[text]]))


def test_a_file_that_is_open_elsewhere_does_not_stop_the_report(out, monkeypatch, capsys):
    assert main(["report", str(out), "reports=[quality]"]) == 0
    rows, replace = (out / "results.csv").read_text(), os.replace

    def as_on_windows(source, target):
        if os.path.basename(target) == "results.csv":
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", as_on_windows)
        assert main(["report", str(out), "reports=[wins]"]) == 0
    assert "results.csv is out of date" in capsys.readouterr().err
    assert (out / "results.new.csv").read_text() == rows
    assert "Wins" in Page(out / "report.html").texts
    assert main(["report", str(out), "reports=[wins]"]) == 0
    assert not (out / "results.new.csv").exists()


def test_another_experiments_spreadsheet_merges_without_what_it_skipped(out, tmp_path_factory):
    other = tmp_path_factory.mktemp("other")
    made_up(other, {ODD: {"old": -1.125}, "plain": {"old": "skipped"}}, reports=[])
    assert main(["report", str(other)]) == 0
    assert main(["report", str(out), f"merge={other / 'results.csv'}", "reports=[]"]) == 0
    assert [row["objective"] for row in rows_of(out) if row["solver"] == "old"] == ["-1.125"]


def test_without_matplotlib_the_tables_are_complete(out, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert main(["report", str(out)]) == 0
    assert "extra 'plot'" in capsys.readouterr().err
    assert any("extra 'plot'" in text for text in Page(out / "report.html").texts)
    assert (out / "tables/times_10s.tex").exists()


def test_an_earlier_reports_tables_go_and_the_users_stay(out):
    assert main(["report", str(out), "reports=[wins]"]) == 0
    (out / "tables/mine.tex").touch()
    assert main(["report", str(out), "reports=[quality]"]) == 0
    assert not (out / "tables/wins_10s.md").exists()
    assert (out / "tables/mine.tex").exists()


def test_results_from_elsewhere_merge(out):
    (out / "theirs.csv").write_text(
        "instance,solver,time_limit,objective\nplain,knitro,10,0\nplain,knitro,60,-9\nx,knitro,10,\n"
    )
    reports = "reports=[wins,quality,significance]"
    assert main(["report", str(out), f"merge={out / 'theirs.csv'}", reports]) == 0
    merged = [row for row in rows_of(out) if row["solver"] == "knitro"]
    assert [(row["instance"], row["objective"]) for row in merged] == [("plain", "0.0")]
    assert (out / "tables/wins_10s.md").read_text().endswith("| 1/1 | **1/1** |\n")
    assert "not checked here: knitro" in (out / "report.html").read_text()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("plain,us,10,1", "a name that no config"),
        ("plain,knitro,10,good", ":2: objective must be a number"),
        ("plain,knitro,10,1\nplain,knitro,10,2", ":3: a second result"),
        ("plain,knitro,60,1", "no row with"),
    ],
)
def test_a_bad_file_of_results_is_refused(lines, message, out, capsys):
    (out / "theirs.csv").write_text(f"instance,solver,time_limit,objective\n{lines}\n")
    assert main(["report", str(out), f"merge={out / 'theirs.csv'}"]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("status", ["missing", "skipped", "unreadable", "crashed", None])
def test_a_report_with_no_solution_at_all(status, tmp_path):
    points = {"us": {"t": 1}, "them": {"t": 2}}
    keys = {"seeds": [1, 2], "grid": {"t": [1, 2]}, "reports": list(REPORTS)}
    made_up(tmp_path, {"a": {"us": status, "them": status}}, None, points, **keys)
    assert main(["report", str(tmp_path)]) == 0
    assert [row["status"] for row in rows_of(tmp_path)] == [status or "no_solution"] * 4


def test_a_folder_without_an_experiment(tmp_path, capsys):
    assert main(["report", str(tmp_path)]) == 2
    assert "holds no experiment" in capsys.readouterr().err
