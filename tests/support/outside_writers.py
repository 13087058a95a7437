"""Has another tool build a model, solve it, and write both in every form that it knows.

`python outside_writers.py TOOL FOLDER` runs in a process of its own, because OR-Tools and highspy
cannot share one. It imports nothing of lsframework. Each sample gets a folder, with the models as
`model*` and the solutions as `solution*`. `reread*` solves the model file that it is named after.
"""

import math
import os
import sys
from pathlib import Path
from typing import NamedTuple

INF = math.inf


class Sample(NamedTuple):
    """A polynomial maps tuples of variables to coefficients. No two variables have equal bounds."""

    sense: str
    #: Name, lower bound, upper bound. 0 to 1 is declared as binary.
    variables: list
    objective: dict
    #: Name, lower side, polynomial, upper side.
    rows: list

    @property
    def degrees(self):
        in_rows = max((len(key) for _, _, terms, _ in self.rows for key in terms), default=1)
        return max(map(len, self.objective), default=1), in_rows


DOMAINS = [(-2, 3), (0, 4), (0, 1), (-INF, INF), (2, 2), (1, 1), (-INF, -1), (3, 3), (0, 5)]
LINEAR = {(): 11, (0,): 5, (1,): -1.25, (2,): 3, (3,): 2, (4,): 1, (6,): 0.5, (8,): -4}
ROWS = [
    ("band", -1, {(0,): 1, (3,): -1}, 2),
    (None, 1.5, {(1,): 1, (0,): 0.5, (4,): -1}, 3.5),
    ("cap", -INF, {(0,): 2, (2,): 3, (3,): 1}, 9),
    ("floor", -3, {(6,): 1}, INF),
    (None, 1, {(2,): 1, (5,): 1, (6,): 1}, 1),
    ("void", -1, {}, 2),
]
CURVED = LINEAR | {(0, 0): -2, (0, 1): 1, (1, 1): -1}
DISC = ("disc", -INF, {(0, 0): 1, (0, 1): 1, (1, 1): 2, (2,): 1}, 29)
PLAIN_NAMES = ["kilns", "crews", "rent", "shift", "docks", "on", "debt", "idle", "waste"]
ODD_NAMES = ["ship[Köln,a b]", "e1", "2nd", "flow(-1)", "end", "a.b#1", "x-y", "free", "left over"]


def _sample(sense, names, objective, rows):
    sign = 1 if sense == "max" else -1
    variables = [(name, *domain) for name, domain in zip(names, DOMAINS, strict=True)]
    return Sample(sense, variables, {key: sign * value for key, value in objective.items()}, rows)


SAMPLES = {
    "linear": _sample("max", PLAIN_NAMES, LINEAR, ROWS),
    "unnamed": _sample("min", [None] * 9, LINEAR, [(None, *row[1:]) for row in ROWS]),
    "odd_names": _sample("min", ODD_NAMES, LINEAR, [("band a:b", *ROWS[0][1:]), *ROWS[1:]]),
    "odd_words": _sample(
        "max", ["ship[a,1]", "e1", "bin", "st", "end", "#7", "max", "free", "p+q"], LINEAR, ROWS
    ),
    "hyphens": _sample(
        "max", [f"{name}-1" for name in PLAIN_NAMES], CURVED, [("a-b", *ROWS[0][1:]), *ROWS[1:]]
    ),
    "blanks": _sample(
        "min",
        [f"a {name}" for name in PLAIN_NAMES],
        CURVED,
        [("a b", *ROWS[0][1:]), *ROWS[1:], ("a disc", *DISC[1:])],
    ),
    "quadratic": _sample("max", PLAIN_NAMES, CURVED, ROWS),
    "quadratic_rows": _sample("min", PLAIN_NAMES, CURVED, [*ROWS, DISC]),
}


def _expression(terms, x, zero):
    return sum((math.prod((x[i] for i in key), start=value) for key, value in terms.items()), zero)


def _relations(low, body, high):
    if low == high:
        return body == low
    return body <= high if low == -INF else body >= low


def _is_range(low, high):
    return -INF < low < high < INF


def gurobipy(sample):
    import gurobipy as gp

    env = gp.Env(params={"OutputFlag": 0, "Threads": 1})
    model = gp.Model(env=env)
    x = [
        model.addVar(low, high, vtype="B" if (low, high) == (0, 1) else "I", name=name or "")
        for name, low, high in sample.variables
    ]
    for name, low, terms, high in sample.rows:
        body = _expression(terms, x, gp.LinExpr())
        if _is_range(low, high):
            model.addRange(body, low, high, name or "")
        else:
            model.addConstr(_relations(low, body, high), name or "")
    model.setObjective(_expression(sample.objective, x, 0), -1 if sample.sense == "max" else 1)
    model.optimize()
    for name in ("model.lp", "model.mps", "model.rlp", "model.rew", "model.lp.gz"):
        model.write(name)
    for name in ("solution.sol", "solution.mst", "solution.json", "solution.attr"):
        model.write(name)
    model.Params.JSONSolDetail = 1
    model.write("solution_detailed.json")
    for variable in x:
        variable.VarHintVal = variable.X
    model.write("solution.hnt")
    model = gp.read("model.mps", env)
    model.optimize()
    model.write("reread.mps.sol")


def _docplex_model(sample):
    from docplex.mp.model import Model

    model = Model("a plan")
    x = [
        model.binary_var(name)
        if (low, high) == (0, 1)
        else model.integer_var(max(low, -1e20), min(high, 1e20), name)
        for name, low, high in sample.variables
    ]
    for name, low, terms, high in sample.rows:
        body = _expression(terms, x, model.linear_expr())
        if _is_range(low, high):
            model.add_range(low, body, high, name)
        else:
            model.add_constraint(_relations(low, body, high), name)
    model.set_objective(sample.sense, _expression(sample.objective, x, 0))
    return model


def docplex(sample):
    from docplex.mp.constants import WriteLevel

    model = _docplex_model(sample)
    model.export_as_lp("./model.lp")
    model.export_as_mps("./model.mps")
    model.export_as_lp("./model_hidden.lp", hide_user_names=True)
    model.parameters.threads = 1
    solution = model.solve()
    solution.export("./solution.json")
    solution.export_as_sol(".", "solution")
    for level in WriteLevel:
        solution.export_as_mst(".", f"solution_{level.name}", write_level=level)
    Path("solution.txt").write_text(str(solution), "utf-8")


def cplex(sample):
    import cplex

    model = cplex.Cplex()
    for silence in ("log", "results", "warning", "error"):
        getattr(model, f"set_{silence}_stream")(None)
    for index, (name, low, high) in enumerate(sample.variables):
        model.variables.add(
            [sample.objective.get((index,), 0)],
            [max(low, -1e20)],
            [min(high, 1e20)],
            "B" if (low, high) == (0, 1) else "I",
            name and [name],
        )
    model.objective.set_offset(sample.objective[()])
    model.objective.set_sense(-1 if sample.sense == "max" else 1)
    for key, value in sample.objective.items():
        if len(key) == 2:
            model.objective.set_quadratic_coefficients(*key, value * (1 + (key[0] == key[1])))
    for name, low, terms, high in sample.rows:
        linear, products = (
            [(*key, value) for key, value in terms.items() if len(key) == degree]
            for degree in (1, 2)
        )
        linear = [list(column) for column in zip(*linear)] or [[], []]
        if products:
            products = [list(column) for column in zip(*products)]
            model.quadratic_constraints.add(linear, products, "L", high, name)
            continue
        sense = "R" if _is_range(low, high) else "E" if low == high else "LG"[low > -INF]
        side, width = high if sense == "L" else low, high - low if sense == "R" else 0
        model.linear_constraints.add([linear], sense, [side], [width], name and [name])
    for name in ("model.lp", "model.mps", "model.rlp", "model.rew", "model.alp", "model.mps.gz"):
        model.write(name)
    model.parameters.threads.set(1)
    model.solve()
    model.solution.write("solution.sol")
    model.MIP_starts.write("solution.mst")
    model.solution.pool.write("solution_pool.sol")
    model.parameters.output.writelevel.set(4)
    model.solution.write("solution_sparse.sol")
    model.read("model.lp")
    model.solve()
    model.solution.write("reread.lp.sol")


def pyscipopt(sample):
    from pyscipopt import Expr, Model
    from pyscipopt.recipes.nonlinear import set_nonlinear_objective

    model = Model()
    model.hideOutput()
    x = [
        model.addVar(
            name or "",
            "B" if (low, high) == (0, 1) else "I",
            *(None if math.isinf(side) else side for side in (low, high)),
        )
        for name, low, high in sample.variables
    ]
    for name, low, terms, high in sample.rows:
        body = _expression(terms, x, Expr())
        row = low <= (body <= high) if _is_range(low, high) else _relations(low, body, high)
        model.addCons(row, name or "")
    objective, sense = _expression(sample.objective, x, 0), f"{sample.sense}imize"
    if sample.degrees[0] == 2:
        set_nonlinear_objective(model, objective, sense)
    else:
        model.setObjective(objective, sense)
    for name in ("model.lp", "model.mps"):
        model.writeProblem(name, verbose=False)
    model.optimize()
    model.writeBestSol("solution.sol")
    model.writeBestSol("solution_zeros.sol", write_zeros=True)


def highspy(sample):
    import highspy
    import numpy as np

    if sample.degrees[1] == 2:
        return
    model = highspy.Highs()
    model.silent()
    for index, (name, low, high) in enumerate(sample.variables):
        model.addIntegral(low, high, sample.objective.get((index,), 0), name=name)
    for row, (name, low, terms, high) in enumerate(sample.rows):
        model.addRow(low, high, len(terms), [i for (i,) in terms], list(terms.values()))
        if name:
            model.passRowName(row, name)
    model.changeObjectiveOffset(sample.objective[()])
    model.changeObjectiveSense(highspy.ObjSense(-1 if sample.sense == "max" else 1))
    products = sorted(item for item in sample.objective.items() if len(item[0]) == 2)
    if products:
        size = len(sample.variables)
        starts = np.searchsorted([first for (first, _), _ in products], range(size))
        values = [value * (1 + (first == second)) for (first, second), value in products]
        model.passHessian(size, len(values), 1, starts, [key[1] for key, _ in products], values)
    model.writeModel("model.lp")
    model.writeModel("model.mps")
    if not products:  # HiGHS solves no integer quadratic program.
        model.run()
        for style in range(-1, 5):
            model.writeSolution(f"solution{style}.sol", style)
        model.readModel("model.lp")
        model.run()
        for style in range(-1, 5):
            model.writeSolution(f"reread.lp.{style}.sol", style)


def ortools(sample):
    from ortools.linear_solver import linear_solver_pb2, pywraplp

    if sample.degrees != (1, 1):
        return
    solver = pywraplp.Solver.CreateSolver("SCIP")
    x = [solver.IntVar(low, high, name or "") for name, low, high in sample.variables]
    for name, low, terms, high in sample.rows:
        row = solver.RowConstraint(low, high, name or "")
        for (index,), value in terms.items():
            row.SetCoefficient(x[index], value)
    (solver.Maximize if sample.sense == "max" else solver.Minimize)(
        _expression(sample.objective, x, 0)
    )
    for name, text in {
        "model.lp": solver.ExportModelAsLpFormat(False),
        "model.mps": solver.ExportModelAsMpsFormat(False, False),
        "model_hidden.lp": solver.ExportModelAsLpFormat(True),
        "model_hidden.mps": solver.ExportModelAsMpsFormat(True, True),
    }.items():
        Path(name).write_text(text, "utf-8")
    solver.Solve()
    response = linear_solver_pb2.MPSolutionResponse()
    solver.FillSolutionResponseProto(response)
    Path("solution.txt").write_text(str(response), "utf-8")


if __name__ == "__main__":
    tool, folder = sys.argv[1], Path(sys.argv[2]).resolve()
    for label, sample in SAMPLES.items():
        (folder / label).mkdir(parents=True)
        os.chdir(folder / label)
        globals()[tool](sample)
