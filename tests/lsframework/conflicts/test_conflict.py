import itertools
import math
import queue

import numpy as np
import pytest
from command_line import KNAPSACK, command

import lsframework
from lsframework import ConfigError, Model, ModelError, conflict
from lsframework.exact import process
from lsframework.exact.feasibility import Feasibility
from lsframework.model.conditions import Conditions, Indicator, OrderedSet, Semi
from lsframework.model.reduction import changed

N_MODELS = 30
# Two binaries, and three integers within this reach.
REACH = 3
GRID = np.array(list(itertools.product([0, 1], [0, 1], *[range(-REACH, REACH + 1)] * 3)))
PLAN = """\
min
 x
st
 demand: x + 2 y >= 12
 spare: x - y <= 50
 on: b = 1 -> x - y <= -3
bounds
 x <= 4
 y <= 3.5
binary
 b
end
"""


def read(text, folder):
    (folder / "model.lp").write_text(text)
    return lsframework.read(folder / "model.lp")


def named(found):
    kinds = "rows", "lower_bounds", "upper_bounds", "semi_continuous"
    return {(kind, name) for kind in kinds for name in getattr(found, kind)}


def random_model(seed):
    """A problem, and for each requirement the points of a grid that meet it."""
    random, model, names = np.random.default_rng(seed), Model(), "abxyz"
    bounds = np.sort(random.integers(-2, 3, (3, 2))) + np.array([-1, 0])
    bounds[bounds[:, 1] == 1, 0] = -1  # No further binaries, whose bounds would always hold.
    variables = [model.binary("a"), model.binary("b")]
    variables += [model.integer(name, *ends) for name, ends in zip("xyz", bounds)]
    column, meets = dict(zip(names, GRID.T)), {}
    for name, (lower, upper) in zip("xyz", bounds):
        meets["lower_bounds", name] = column[name] >= lower
        meets["upper_bounds", name] = column[name] <= upper
    indicators, sets, semis = [], [], []
    for row in ("r0", "r1", "r2", "r3"):
        factors = random.integers(-3, 4, 5) * (random.random(5) < 0.5)
        (first, second), curve = random.integers(5, size=2), int(seed % 2 * random.integers(-1, 2))
        body, values = (
            x @ factors + curve * x.T[first] * x.T[second] for x in (np.array(variables), GRID)
        )
        side = int(random.integers(-3, 4))
        lower, upper = [(side, side), (side, math.inf), (side, side + 2)][random.integers(3)]
        meets["rows", row] = (lower <= values) & (values <= upper)
        if seed % 3 and random.random() < 0.5:
            switch, value = names[random.integers(2)], int(random.integers(2))
            indicators.append(Indicator(row, switch, value, lower, upper))
            meets["rows", row] |= column[switch] != value
            lower, upper = -math.inf, math.inf
        model.add_range(lower, body, upper, row)
    if seed % 3:
        sets.append(OrderedSet("set", seed % 3, ("x", "y", "z")))
        x, y, z = GRID.T[2:] != 0
        meets["rows", "set"] = ~(x & z) & (~(y & (x | z)) | (seed % 3 == 2))
        semis.append(Semi("z", 2, 3))
        meets["semi_continuous", "z"] = (column["z"] == 0) | (column["z"] >= 2)
    conditions = Conditions(tuple(indicators), tuple(sets), tuple(semis))
    return changed(model.to_problem(), _conditions=conditions), meets


@pytest.fixture
def within_the_grid(monkeypatch):
    """Brute force cannot follow a variable that has lost a bound, so each keeps a wider one."""
    decide = Feasibility.decide

    def boxed(self, problem, seconds):
        lower, upper = np.clip([problem.lower, problem.upper], -REACH, REACH)
        return decide(self, changed(problem, lower=lower, upper=upper), seconds)

    monkeypatch.setattr(Feasibility, "decide", boxed)


def test_the_claims_agree_with_brute_force(within_the_grid):
    statuses, kinds = set(), set()
    for seed in range(N_MODELS):
        problem, meets = random_model(seed)

        def is_feasible(chosen, meets=meets):
            return np.all([meets[each] for each in chosen], axis=0).any()

        found = conflict(problem)
        members = named(found)
        assert found.status == ("feasible" if is_feasible(meets) else "irreducible"), seed
        assert is_feasible(members) == (found.status == "feasible"), seed
        assert all(is_feasible(members - {each}) for each in members), seed
        statuses.add(found.status)
        kinds |= {kind for kind, _ in members}
    assert (len(statuses), len(kinds)) == (2, 4)


def test_a_model_with_a_convex_row():
    model = Model()
    x, y = model.continuous("x", -9, 9), model.continuous("y", 0.8, 9)
    model.add(x * x + y * y <= 1, "disc")
    model.add(x - y <= 5, "idle")
    model.add(2 * x >= 1.5, "far")
    assert str(conflict(model)).splitlines() == [
        "The model is infeasible. This conflict is irreducible:",
        "  row disc: x^2 + y^2 <= 1",
        "  row far: 2 x >= 1.5",
        "  bound: y >= 0.8",
    ]


def test_crossed_bounds_crossed_sides_and_an_empty_row():
    def found(lb=0, side=0, constant=True):
        model = Model()
        x = model.continuous("x", lb, 1)
        model.add_range(side, x, 1, "range")
        model.add(constant, "empty")
        answer = conflict(model)
        return answer.status, named(answer)

    assert found(lb=2) == ("irreducible", {("lower_bounds", "x"), ("upper_bounds", "x")})
    assert found(side=2) == ("irreducible", {("rows", "range")})
    assert found(constant=False) == ("irreducible", {("rows", "empty")})
    assert found() == ("feasible", set())


def test_conditions_on_unbounded_variables_need_no_guess(tmp_path):
    # Its solutions lie far beyond 1,000 times any of its numbers.
    chain = "c1: w >= 100\nc2: y - 100 w >= 0\nc3: z - 100 y >= 0\nc4: x - 100 z >= 0\n"
    text = f"min\nx\nst\n{chain}off: b = 1 -> x <= 5\n{{}}binary\nb\nend"
    assert conflict(read(text.format(""), tmp_path)).status == "feasible"
    found = conflict(read(text.format("on: b >= 1\n"), tmp_path))
    assert (found.status, found.rows) == ("irreducible", ("c1", "c2", "c3", "c4", "off", "on"))
    assert "  row off: if b = 1 then x <= 5\n  row on: b >= 1\n  binary: b" in str(found)


def test_bad_numbers_support_no_claim_but_spoil_no_conflict_beside_them():
    model = Model()
    x, y = model.continuous("x", -math.inf), model.continuous("y", -math.inf)
    model.add(x - y >= 1)
    model.add(x - 1.000000000001 * y <= 0)
    assert conflict(model).status in ("feasible", "unknown")
    model = Model()
    model.add(1e12 * model.continuous("x") >= 1)
    model.add(2 * model.integer("n", 0, 9) == 3, "odd")
    found = conflict(model)
    assert (found.status, found.rows) == ("irreducible", ("odd",))


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_an_unfinished_search_claims_only_what_it_proved(is_interrupted, monkeypatch, tmp_path):
    decide, verdicts = Feasibility.decide, []

    def only_once(*arguments):
        if verdicts and is_interrupted:
            raise KeyboardInterrupt
        verdicts.append("unknown" if verdicts else decide(*arguments))
        return verdicts[-1]

    monkeypatch.setattr(Feasibility, "decide", only_once)
    found = conflict(read(PLAN, tmp_path))
    assert found.status == "infeasible" and "demand" in found.rows
    assert "not proved irreducible" in str(found)


def test_a_silent_solver_is_ended_at_the_time_limit(monkeypatch, tmp_path):
    children = []

    class Silent:
        def __init__(self, task):
            self.tasks, self.messages = queue.SimpleQueue(), queue.SimpleQueue()
            children.append(self)

        def kill(self):
            children.remove(self)

    monkeypatch.setattr(process, "_idle", [])
    monkeypatch.setattr(process, "_Child", Silent)
    read(PLAN, tmp_path)
    outcome = command("conflict", tmp_path / "model.lp", "time_limit=0.05")
    assert (outcome.code, children) == (3, [])
    assert outcome.out.startswith("No conflict was found")


def test_bad_input():
    with pytest.raises(ModelError, match="takes a Problem or a Model"):
        conflict("model.lp")
    for limit in (0, math.nan, "9", True):
        with pytest.raises(ConfigError, match="time_limit must be a positive number"):
            conflict(Model(), time_limit=limit)


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    read(PLAN, tmp_path)
    (tmp_path / "conflict").write_text(KNAPSACK)
    outcome = command("conflict", "model.lp", "time_limit=null")
    assert outcome.code == 0
    assert outcome.out.splitlines()[1:] == [
        "  row demand: x + 2 y >= 12",
        "  bound: x <= 4",
        "  bound: y <= 3.5",
    ]
    assert command("conflict", "conflict").code == 1
    for word in ("preset=best", "time_limit=-1", "limits.max_bytes=5"):
        assert command("conflict", "model.lp", word).code == 2
    assert "instance: conflict" in command("conflict", "seed=2", "--cfg", "job").out


def test_terms_with_maxima_take_part():
    model = Model()
    x, y = model.continuous("x", 0, 4), model.continuous("y", 1, 9)
    model.add(abs(x - y) >= 3, "apart")
    model.add(x + y >= 2, "idle")
    model.minimize(abs(model.integer("n") - x))
    assert conflict(model).status == "feasible"
    model.add(model.max(x, y) <= 2.5, "low")
    found = conflict(model)
    assert (found.status, found.rows) == ("irreducible", ("apart", "low"))
    assert (found.lower_bounds, found.upper_bounds) == (("x", "y"), ())
    assert "row apart: abs(x - y) >= 3\n  row low: max(x, y) <= 2.5" in str(found)
    assert "integer" not in str(found)
