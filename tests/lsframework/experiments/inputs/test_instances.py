import csv
from collections import Counter
from pathlib import Path

import pytest
from experiment_runs import write_models

from lsframework import ConfigError
from lsframework.experiments.inputs.definition import Definition
from lsframework.experiments.inputs.instances import (
    choose,
    further_instances,
    instances_of,
    known_instances,
)

SOLUTIONS = Path(__file__).parents[4] / "benchmarks" / "solutions"


def test_the_table_has_the_papers_instances():
    known = list(known_instances().values())
    assert Counter(each.library for each in known) == {"QPLIB": 137, "MINLPLib": 84}
    assert len(choose(known, [], "quick")) == 28


def test_the_further_sets_are_apart_from_the_papers_and_have_values():
    further = further_instances()
    sizes = Counter(each.subset for each in further.values() if each.best_known is not None)
    assert sizes == {"miplib": 32, "competition": 19, "integer": 44, "mixed": 29}
    assert not further.keys() & known_instances().keys()


def test_a_namesake_of_a_public_model_does_not_get_its_value(tmp_path):
    folder = write_models(tmp_path / "models", "lotsize")
    with pytest.warns(UserWarning, match="not taken for lotsize of MIPLIB: n_variables is 12"):
        (found,) = instances_of(Definition(instances=str(folder)), tmp_path)
    assert (found.library, found.best_known) == ("other", None)


def test_the_table_agrees_with_the_reference(reference_data):
    known = known_instances()
    with open(reference_data / "instances" / "reference.csv") as file:
        for row in csv.DictReader(file):
            instance, value = known[row["name"]], row["best_known"]
            assert (instance.category, instance.sense) == (row["category"], row["sense"])
            assert instance.best_known == (float(value) if value else None)


def test_an_own_table_adds_and_replaces(tmp_path):
    folder = write_models(tmp_path / "models", "nvs03", "a[1]", "b")
    table = folder / "table.csv"
    table.write_text("instance,best_known,subset\nnvs03,1.5,mine\na[1],,mine\n")

    def chosen(**keys):
        return instances_of(Definition(instances=str(folder), table=str(table), **keys), tmp_path)

    facts = [(each.name, each.library, each.best_known) for each in chosen(subset="mine")]
    assert facts == [("a[1]", "other", None), ("nvs03", "MINLPLib", 1.5)]
    assert [each.name for each in chosen(only=["a[1]", "n*"])] == ["a[1]", "nvs03"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model\na\n", "no column 'instance'"),
        ("instance,best_known\na,1\na.lp,2\n", ":3: a has another best_known"),
        ("instance,best_know\na,1\n", "Did you mean 'best_known'"),
        ("# note\ninstance,best_known\na,nan\n", ":3: best_known must be a number"),
        ("instance,sense\na,up\n", "min or max"),
    ],
)
def test_a_bad_table_is_refused(text, message, tmp_path):
    write_models(tmp_path, "a")
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(ConfigError, match=message):
        instances_of(Definition(instances=str(tmp_path), table=f"{tmp_path}/table.csv"), tmp_path)


def test_a_table_may_name_files_and_spell_freely(tmp_path):
    write_models(tmp_path, "tour", "Pack", "v1.2")
    (table := tmp_path / "t.csv").write_text(
        "Name,Sense,Best known,Rows,category\n"
        "C:\\models\\tour.mps.gz,MAX,4,1,lcqp\npack,Minimise,5,,\nv1.2,,none,2,\n"
    )
    found = instances_of(Definition(instances=str(tmp_path), table=str(table)), tmp_path)
    assert [(each.sense, each.best_known, each.n_rows, each.category) for each in found] == [
        ("min", 5, None, None),
        ("max", 4, 1, "LCQP"),
        (None, None, 2, None),
    ]


def test_a_table_that_matches_nothing_warns(tmp_path):
    (table := write_models(tmp_path, "tour") / "t.csv").write_text("instance,best_known\nx,1\n")
    with pytest.warns(UserWarning, match="nothing about any instance here, such as 'tour'"):
        instances_of(Definition(instances=str(tmp_path), table=str(table)), tmp_path)


def test_the_kept_solutions_have_the_tables_values():
    known, files = known_instances(), sorted(SOLUTIONS.glob("*.sol"))
    assert files
    for file in files:
        assert known[file.stem].best_known == float(file.read_text().split("=")[1].split()[0])


def test_two_files_cannot_share_a_name(tmp_path):
    (write_models(tmp_path, "a") / "a.mps.gz").touch()
    with pytest.raises(ConfigError, match="Two files are instance 'a'"):
        instances_of(Definition(instances=str(tmp_path)), tmp_path)
