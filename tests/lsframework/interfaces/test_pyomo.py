import tempfile

import pytest

from lsframework import ConfigError, ModelError

pyo = pytest.importorskip("pyomo.environ")
from pyomo import gdp, kernel  # noqa: E402

import lsframework.interfaces.pyomo  # noqa: E402, F401


def solve(model, options=None, **keywords):
    solver = pyo.SolverFactory("lsframework", options={"preset": None, "jit": False})
    solver.options["max_steps"] = 100
    return solver.solve(model, options=options, **keywords)


@pytest.fixture
def model():
    """The best is x = (1, 10), with 108."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(["a b", 2], domain=pyo.NonNegativeIntegers, bounds=(None, 10))
    model.price = pyo.Param(initialize=3, mutable=True)
    model.area = pyo.Constraint(expr=(6, model.x["a b"] * (model.x[2] + 1) + 5, 25))
    model.gain = pyo.Objective(
        expr=model.price * model.x["a b"] + model.x[2] ** 2 + 5, sense=pyo.maximize
    )
    return model


def values(model):
    return [variable.value for variable in model.x.values()]


def test_the_solution_is_loaded(model):
    results = solve(model)
    assert values(model) == [1, 10] and not model.x[2].stale
    assert results.solver.status == "ok" and results.solver.termination_condition == "feasible"
    assert results.solver.termination_message == "max_steps"
    assert (results.problem.lower_bound, results.problem.upper_bound) == (108, float("inf"))
    results.write()
    model.price = 300
    solve(model)
    assert values(model) == [10, 1]


def test_loading_later(model):
    results = solve(model, load_solutions=False)
    assert values(model) == [None, None]
    model.solutions.load_from(results)
    assert values(model) == [1, 10]


def test_fixed_inactive_unused_and_cancelled_parts(model):
    model.x["a b"].fix(4)
    model.unused, model.cancelled = pyo.Var(initialize=7), pyo.Var(bounds=(2, 3))
    model.gain.expr += (model.price - 3) * model.cancelled
    model.cubic = pyo.Constraint(expr=model.x["a b"] * model.x[2] ** 2 <= 36)
    model.off = pyo.Block()
    model.off.never = pyo.Constraint(expr=pyo.exp(model.x[2]) <= 0)
    model.off.deactivate()
    results = solve(model)
    assert values(model) == [4, 3] and model.unused.value == 7
    assert pyo.value(model.gain) == results.problem.lower_bound == 26


def test_a_block_with_a_continuous_variable():
    model = pyo.ConcreteModel()
    model.open = pyo.Var(domain=pyo.Binary)
    block = model.part = pyo.Block()
    block.flow = pyo.Var(domain=pyo.NonNegativeReals)
    block.capacity = pyo.Constraint(expr=block.flow <= 2.5 * model.open)
    block.cost = pyo.Objective(expr=model.open - block.flow)
    results = solve(block)
    assert (model.open.value, block.flow.value) == (1, pytest.approx(2.5))
    assert results.problem.upper_bound == pytest.approx(-1.5)


@pytest.mark.parametrize(("level", "best"), [(1, [4, 0, 0]), (2, [4, 0, 4])])
def test_ordered_sets_go_by_weight(level, best):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 4))
    model.set = pyo.SOSConstraint(var=model.x, sos=level, weights={0: 1, 1: 3, 2: 2})
    model.cost = pyo.Objective(expr=-5 * model.x[0] - 2 * model.x[1] - model.x[2])
    solve(model, {"max_steps": 300})
    assert values(model) == best


def test_statuses(model):
    model.gain.deactivate()
    assert pyo.check_optimal_termination(solve(model))
    before = values(model)
    model.odd = pyo.Constraint(expr=model.x[2] ** 2 == 2)
    assert solve(model).solver.termination_condition == "noSolution"
    model.x[2].fix()
    results = solve(model)
    assert results.solver.termination_condition == "infeasible" and "odd" in results.solver.message
    assert results.solver.status == "warning" and values(model) == before


def test_a_warm_start_is_completed(model):
    model.x["a b"].value = 7
    solve(model, {"max_steps": 0}, warmstart=True)
    assert values(model) == [7, 1]
    assert solve(model, {"max_steps": 0}).solver.termination_condition == "noSolution"


def test_the_ways_to_set_options(model, capsys):
    endless = {"max_steps": None}
    for results in (
        solve(model, endless | {"time_limit": 0.01}),
        solve(model, endless, timelimit=0.01),
        solve(model, "max_steps=None", solver_options={"time_limit": 0.01}),
        solve(model, endless, options_string="time_limit=0.01 selection.bms.t=5"),
    ):
        assert results.solver.termination_message == "time_limit"
        assert results.solver.wallclock_time < 9
    assert not capsys.readouterr().out
    assert solve(model, {"target": 20}, tee=True).solver.termination_message == "target"
    assert "feasible" in capsys.readouterr().out.lower()
    with pytest.raises(ConfigError, match="Did you mean 'time_limit'"):
        solve(model, {"timelimit": 1})
    with pytest.raises(ConfigError, match="go into options="):
        solve(model, time_limit=1)


@pytest.mark.parametrize("tee", [False, True])
def test_the_log_and_the_solution_go_to_files(model, tmp_path, capsys, tee):
    log, solution = tmp_path / "run.log", tmp_path / "run.sol"
    solve(model, logfile=log, solnfile=solution, tee=tee)
    assert "108, found at" in log.read_text()
    assert capsys.readouterr().out == log.read_text() * tee
    model.x[2].value = 0
    solve(model, {"max_steps": 0}, warmstart=True, warmstart_file=solution)
    assert values(model) == [1, 10]
    with pytest.raises(ConfigError, match="Cannot write logfile"):
        solve(model, logfile=tmp_path / "missing/run.log")


def test_the_keywords_of_other_solvers(model, tmp_path, monkeypatch, capsys, recwarn):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    solve(model, suffixes=[], select=0, file_determinism=10, keepfiles=True, report_timing=True)
    (log,), printed = tmp_path.iterdir(), capsys.readouterr().out
    assert str(log) in printed and "seconds" in printed and "108" in log.read_text()
    assert not [warning for warning in recwarn if "ignores" in str(warning.message)]
    with pytest.warns(UserWarning, match="ignores suffixes"):
        solve(model, suffixes=["dual"])


@pytest.mark.parametrize("is_used", [False, True])
@pytest.mark.parametrize(
    ("domain", "bounds", "fixed", "condition"),
    [
        (pyo.Reals, (6, 4), None, "infeasible"),
        (pyo.Integers, (0.2, 0.8), None, "infeasible"),
        (pyo.NonNegativeReals, (None, -1), None, "infeasible"),
        (pyo.Reals, (0, 4), 5, "infeasible"),
        (pyo.Binary, None, 0.5, "infeasible"),
        (pyo.Binary, None, 1 + 1e-8, "feasible"),
        (pyo.Reals, (0.2, 0.8), None, "feasible"),
    ],
)
def test_a_variable_without_a_possible_value(model, is_used, domain, bounds, fixed, condition):
    model.spare = pyo.Var(domain=domain, bounds=bounds)
    if fixed is not None:
        model.spare.fix(fixed, skip_validation=True)
    if is_used:
        model.gain.expr += model.spare
    elif fixed is not None:
        condition = "feasible"
    results = solve(model)
    assert results.solver.termination_condition == condition
    assert condition == "feasible" or "spare" in results.solver.message


def with_domain(domain):
    return lambda model: setattr(model.x[2], "domain", domain)


def adding(component):
    return lambda model: model.add_component("new", component(model.x[2]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (adding(lambda x: pyo.Constraint(expr=x**3 <= 8)), "'new' is neither linear nor quadratic"),
        (adding(lambda x: pyo.Constraint(expr=pyo.sin(x) <= 0)), r"sin\(x\[2\]\)"),
        (adding(lambda x: pyo.Objective(expr=x)), "'new' is a second objective"),
        (adding(lambda x: gdp.Disjunction(expr=[[x <= 1], [x >= 3]])), "is a Disjunct"),
        (adding(lambda x: pyo.SOSConstraint(var=x.parent_component(), sos=3)), "SOS3"),
        (with_domain(pyo.RangeSet(0, 10, 2)), r"domain of 'x\[2\]'"),
        (with_domain(pyo.RangeSet(0.5, 3.5, 1)), r"domain of 'x\[2\]'"),
        (lambda model: model.x[2].fix(), "fixed, but has no value"),
    ],
)
def test_refusals(model, change, message):
    change(model)
    with pytest.raises(ModelError, match=message):
        solve(model)


def test_other_kinds_of_model_are_refused():
    with pytest.raises(ModelError, match="create_instance"):
        solve(pyo.AbstractModel())
    with pytest.raises(ModelError, match=r"not pyomo\.core\.kernel"):
        solve(kernel.block())


def test_the_bound_and_the_objective_enclose_the_optimum():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(40), domain=pyo.Binary)
    model.room = pyo.Constraint(expr=sum((7 + i) * model.x[i] for i in range(40)) <= 200.5)
    model.gain = pyo.Objective(expr=sum((9 + i) ** 1.1 * model.x[i] for i in range(40)), sense=-1)
    options = {"preset": "best", "max_steps": 10**5, "max_gap": 0.9, "jit": True}
    results = solve(model, options | {"strategies.large_neighborhoods.delay": 10**12})
    assert results.solver.termination_message == "max_gap"
    assert results.problem.upper_bound > results.problem.lower_bound == pytest.approx(model.gain())


def test_the_violated_rows_are_passed_on():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.Integers, bounds=(0, 9))
    model.odd = pyo.Constraint(expr=2 * model.x == 7)
    assert "violates odd by 1" in solve(model).solver.message
