"""Gurobi's general constraints in LP and MPS files."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from lsframework import FormatError, read, write
from lsframework.model.reformulation import Reformulation

LP = "Minimize\n y\nSubject To\n x + z >= -9\nBounds\n x free\nGeneral Constraints\n{}\nEnd\n"
MPS = "NAME m\nROWS\n N cost\nCOLUMNS\n y cost 1\n x cost 0\n z cost 0\nGENCONS\n{}\nENDATA\n"


def read_text(tmp_path, form, text):
    path = tmp_path / ("model.lp" if form is LP else "model.mps")
    path.write_text(form.format(text))
    return read(path)


@pytest.mark.parametrize(
    ("form", "text", "x", "y"),
    [
        (LP, " g: y = ABS ( x )", -3, 3),
        (LP, "g:y=max(x,z,2.5)", 1, 2.5),
        (LP, " g: y = MIN ( x , \\ a comment\n   7 )", 9, 7),
        (LP, " g: y = OR ( x , z )", 1, 1),
        (LP, " g: y = AND ( x , z )", 1, 0),
        (LP, " g: y = PWL ( x ) : (0, 0) (1, 1)\n (2, 3)", 4, 7),
        (LP, " g: y = PWL ( x ) : (0, 0) (1, 1) (1, 3) (2, 3)", 1, 1),
        (LP, " g: y = PWL ( x ) : (0, 0) (0, 5) (2, 7)", 0, 0),
        (MPS, " MAX g\n    y\n    x\n    4", 1, 4),
        (MPS, " PWL g\n x y\n 0 2\n 4 0", 2, 1),
    ],
)
def test_a_function_is_a_row(tmp_path, form, text, x, y):
    problem = read_text(tmp_path, form, text)
    assert problem.variable_names == ("y", "x", "z")
    assert problem.evaluate([y, x, 0]).feasible
    assert problem.evaluate([y + 1, x, 0]).violated_rows == {"g": 1}


@pytest.mark.parametrize(
    ("form", "text", "message"),
    [
        (LP, " y = EXP ( x )", "line 8: .*'EXP' are not supported"),
        (LP, " y = ABS ( x , z )", "line 8: ABS takes one"),
        (LP, " y = MAX ( x z )", "line 8: expected"),
        (LP, " y = MAX ( x , z ) + 1", "line 8: expected"),
        (LP, " y = PWL ( x ) : (1, 0) (0, 1)", "line 8: .*left to right"),
        (LP, " y = PWL ( x ) : (0, 0) (1, one)", "line 8: expected a number"),
        (MPS, " NORM 1 g\n    y\n    x", "line 9: .*'NORM' are not supported"),
        (MPS, " ABS g\n    y\n    w", "line 9: unknown variable 'w'"),
        (MPS, " ABS g", "line 9: the variables of ABS are missing"),
    ],
)
def test_a_fault_is_reported_with_its_line(tmp_path, form, text, message):
    with pytest.raises(FormatError, match=message):
        read_text(tmp_path, form, text)


@pytest.mark.parametrize(
    ("old", "new", "size"),
    [
        ("", "", 3),
        ("-inf <= aux_max0 ", "1 <= aux_max0 ", 6),
        ("- 1 aux_max0_0", "- 2 aux_max0_0", 6),
    ],
)
def test_a_written_file_keeps_its_auxiliaries_only_if_they_were_edited(tmp_path, old, new, size):
    path = tmp_path / "written.lp"
    write(read_text(tmp_path, LP, " g: y = MAX ( x , 2 )"), path)
    path.write_text(path.read_text().replace(old, new))
    assert read(path).n_variables == size


@pytest.mark.parametrize("extension", ["lp", "mps"])
@pytest.mark.parametrize("seed", range(2))
def test_the_optimum_is_gurobis(tmp_path, extension, seed):
    gurobipy = pytest.importorskip("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        x, y = model.addVars(2, 2, lb=-4, ub=6, name="x"), model.addVars(4, lb=-20, ub=20, name="y")
        b, odd = model.addVars(4, vtype="B", name="b"), model.addVar(name="far-off")
        model.addConstr(x.sum() + odd <= 5)
        model.addGenConstrAbs(odd, x[0, 0])
        model.addGenConstrMax(y[0], [x[0, 1], x[1, 0], odd], -2.5)
        model.addGenConstrIndicator(b[0], 1, x[1, 1] <= 0)
        model.addGenConstrMin(y[1], [x[0, 0], x[1, 1]], 3)
        model.addGenConstrAnd(b[0], [b[1], b[2]])
        model.addGenConstrOr(b[3], [b[1], b[2]])
        model.addGenConstrPWL(x[1, 0], y[2], [-1, 0, 2, 3], [1e-5, -2, 3, 2])
        model.addGenConstrPWL(x[1, 1], y[3], [-1, 1, 1, 3], [0, -2, 3, 2])
        model.update()
        costs = np.random.default_rng(seed).integers(-5, 6, model.NumVars)
        model.setObjective(gurobipy.LinExpr(costs, model.getVars()))
        model.write(str(tmp_path / f"theirs.{extension}"))
        model.optimize()
        expected, values = model.ObjVal, {each.VarName: each.X for each in model.getVars()}
        problem = read(tmp_path / f"theirs.{extension}")
        with pytest.warns(UserWarning, match="names do not fit"):
            write(problem, tmp_path / "ours.lp")
        with gurobipy.read(str(tmp_path / "ours.lp"), env) as ours:
            ours.optimize()
            assert ours.ObjVal == pytest.approx(expected, abs=1e-4)
    assert problem.evaluate(values).feasible
    assert read(tmp_path / "ours.lp").n_variables == len(values)
    reduction = Reformulation().presolve(problem)
    linear = reduction.problem
    found = milp(
        linear.objective_linear,
        integrality=linear.is_integer,
        bounds=Bounds(linear.lower, linear.upper),
        constraints=LinearConstraint(linear.row_linear, linear.row_lower, linear.row_upper),
    )
    assert reduction.is_exact
    assert found.fun == pytest.approx(expected, abs=1e-4)
