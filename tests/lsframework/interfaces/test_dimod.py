import json
import unittest

import numpy as np
import pytest

from lsframework import ConfigError, ModelError, Problem

dimod = pytest.importorskip("dimod")
from lsframework.interfaces.dimod import Sampler  # noqa: E402


def sampler(**options):
    return Sampler(**{"preset": None, "jit": False, "max_steps": 60} | options)


@dimod.testing.load_sampler_bqm_tests(lambda: sampler(max_steps=3))
class TestByDimod(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(Sampler())


def knapsack():
    picks = list(dimod.Binaries("abc"))
    count, spin = dimod.Integer(("n", 0), lower_bound=-2, upper_bound=300), dimod.Spin("s")
    cqm = dimod.CQM()
    cqm.set_objective(7 - 3 * picks[0] - 4 * picks[1] - 5 * picks[2] - count + 2 * spin)
    cqm.add_constraint(sum(picks) <= 2, label="two")
    cqm.add_constraint(count * count <= 40_000, label="square")
    return cqm


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_the_ground_state_comes_with_the_labels_and_the_type(vartype):
    labels = [3, "3", ("a", 1), "", 0, frozenset([2])]
    bqm = dimod.generators.gnp_random_bqm(labels, 1, vartype, random_state=4)
    bqm.offset = 11
    samples, exact = sampler().sample(bqm), dimod.ExactSolver().sample(bqm).first
    assert samples.vartype is bqm.vartype
    assert samples.first.sample == exact.sample
    assert samples.first.energy == pytest.approx(exact.energy)
    assert samples.info["objective"] == pytest.approx(exact.energy)
    assert json.dumps(samples.to_serializable())


def test_qubo_ising_and_a_composite():
    assert sampler().sample_qubo({(1, 1): -1, (0, 1): 3}).first.sample == {0: 0, 1: 1}
    assert sampler().sample_ising({"a": 1}, {("a", "b"): 2}).first.sample == {"a": -1, "b": 1}
    truncated = dimod.TruncateComposite(sampler(), 2).sample_ising([1], {}, num_reads=3)
    assert truncated.record.energy.tolist() == [-1, -1]


def test_a_constrained_model():
    best = sampler().sample_cqm(knapsack()).first
    assert best.sample == {"a": 0, "b": 1, "c": 1, ("n", 0): 200, "s": -1}
    assert best.energy == -204 and best.is_feasible


def test_real_variables_keep_their_values_even_if_they_are_helpers():
    fixed, carrier = dimod.Real("fixed", lower_bound=1.5, upper_bound=1.5), dimod.Real("carrier")
    count = dimod.Integer("count", lower_bound=1, upper_bound=5)
    cqm = dimod.CQM()
    cqm.set_objective(carrier)
    cqm.add_constraint(carrier - 0.25 * count - fixed == 0)
    best = sampler().sample_cqm(cqm).first
    assert best.sample == pytest.approx({"fixed": 1.5, "carrier": 1.75, "count": 1})


@pytest.mark.parametrize(("least", "status"), [(2, "no_solution"), (4, "infeasible")])
def test_without_a_solution_the_set_is_empty(least, status):
    cqm = knapsack()
    cqm.add_constraint(sum(dimod.Binaries("abc")) >= least + 1)
    samples = sampler().sample_cqm(cqm, num_reads=2)
    assert len(samples) == 0 and samples.info["status"] == status
    assert set(samples.variables) == set(cqm.variables)


def test_reads_share_the_time_limit_and_differ_in_their_seeds():
    bqm = dimod.generators.ran_r(1, 30, seed=1)
    together = sampler(max_steps=8).sample(bqm, num_reads=4, overrides=["seed=5", "time_limit=80"])
    alone = [sampler(max_steps=8).sample(bqm, seed=seed).record.sample[0] for seed in range(5, 9)]
    assert np.array_equal(together.record.sample, alone)
    assert len(together.aggregate()) > 1
    assert together.info["config"]["time_limit"] == 20
    assert len(sampler().sample(bqm, num_reads=4, seed=None, callback=lambda _: True)) == 1


def test_warm_starts():
    bqm = dimod.BQM({"a": 1, "b": 2}, {("a", "b"): -5}, 0, "SPIN")
    states = dimod.SampleSet.from_samples_bqm([{"a": 1, "b": -1}, {"a": 1, "b": 1}], bqm)
    idle = sampler(max_steps=0)
    assert idle.sample(bqm, initial_states=states).record.energy.tolist() == [-2, 4]
    assert idle.sample(bqm, initial_states=states, num_reads=1).first.energy == -2
    assert idle.sample(bqm, initial_states={"b": 1}).first.sample == {"a": -1, "b": 1}
    assert idle.sample(bqm, initial={"a": 1, "b": -1}).first.energy == 4
    start = {"a": 1, "b": 0, "c": 1, ("n", 0): 17, "s": 1}
    assert idle.sample_cqm(knapsack(), initial_states=start).first.sample == start


def test_an_unknown_keyword_is_a_warning_and_a_dotted_key_is_known():
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="num_sweeps") as caught:
        samples = sampler().sample_ising([1], {}, num_sweeps=3, **{"selection.bms.t": 7})
    assert len(caught) == 1
    assert samples.info["config"]["selection"]["bms"]["t"] == 7


def test_refusals():
    soft, bqm = knapsack(), dimod.BQM({"a": 1}, {}, 0, "SPIN")
    soft.add_constraint(dimod.Binary("a") <= 0, label="wish", weight=2)
    with pytest.raises(ModelError, match=r"soft constraints .* 'wish'"):
        sampler().sample_cqm(soft)
    with pytest.raises(ModelError, match="See sample_cqm"):
        sampler().sample(soft)
    with pytest.raises(ModelError, match="not BinaryQuadraticModel"):
        sampler().sample_cqm(bqm)
    with pytest.raises(ModelError, match="names 'z'"):
        sampler().sample(bqm, initial_states={"z": 1})
    with pytest.raises(ConfigError, match="num_reads"):
        sampler().sample(bqm, num_reads=0)


def test_the_default_bound_of_an_integer_is_no_bound():
    cqm = dimod.CQM()
    cqm.add_variable("INTEGER", "default")
    cqm.add_variable("INTEGER", "free", lower_bound=1 - 2**53)
    cqm.add_variable("INTEGER", "large", upper_bound=2**52)
    problem = Problem.from_dimod(cqm)
    assert problem.lower.tolist() == [0, -np.inf, 0]
    assert problem.upper.tolist() == [np.inf, np.inf, 2**52]


def test_no_sample_lies_beyond_the_default_bound():
    cqm = dimod.CQM()
    cqm.set_objective(dimod.Integer("i"))
    cqm.add_constraint(dimod.Integer("i") >= 2.0**54)
    samples = sampler().sample_cqm(cqm, initial_states={"i": 2**54})
    assert len(samples) == 0 and samples.info["status"] in ("no_solution", "infeasible")


def test_the_samples_are_the_distinct_solutions():
    bqm = dimod.generators.ran_r(3, 12, seed=1)
    samples = sampler(n_solutions=3).sample(bqm)
    assert len(samples.aggregate()) == 3
    assert samples.first.energy == pytest.approx(samples.info["objective"])
