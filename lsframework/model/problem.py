"""The immutable mixed-integer quadratic program that everything else starts from."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lsframework.model.arrays import QuadraticConstraint, draft_from_arrays, qubo_arrays
from lsframework.model.coefficients import Coefficients
from lsframework.model.dimod_models import draft_from_dimod
from lsframework.model.draft import OBJECTIVE, Draft, binary_mask
from lsframework.model.evaluation import Evaluation, Evaluator
from lsframework.model.maxima import Lifting
from lsframework.model.points import Point, PointReader
from lsframework.model.substitution import without_helpers
from lsframework.model.terms import Floats, Terms, freeze

__all__ = ["Problem", "QuadraticConstraint", "Terms"]


class Problem(Coefficients):
    """Minimise or maximise `½ xᵀQx + cᵀx + constant` over integer and continuous x.

    Matrices are dense or SciPy sparse. Q is used as given, so an unsymmetric Q acts as
    (Q + Qᵀ) / 2; a triangle is not mirrored. Series and DataFrames are lined up by their labels.

    Args:
        bounds: `scipy.optimize.Bounds` or `(lb, ub)`, each a number or a vector. The default
            is 0 to infinity. The bounds of integers are rounded inwards.
        constraints: one or a list of `scipy.optimize.LinearConstraint`, `(A, lb, ub)` and
            `QuadraticConstraint`.
        integrality: 0 (continuous), 1 (integer), 2 (semi-continuous) or 3 (semi-integer), for
            all or for each, as in `scipy.optimize.milp`. The default is 1.

    Raises:
        ModelError: for a wrong shape, a repeated name, or a number that is not finite.
    """

    def __init__(
        self,
        c: Any = None,
        *,
        Q: Any = None,
        constant: float = 0.0,
        bounds: Any = None,
        constraints: Any = None,
        integrality: ArrayLike | None = None,
        sense: Literal["min", "max"] = "min",
        variable_names: Iterable[str] | None = None,
        row_names: Iterable[str] | None = None,
        name: str = "problem",
    ) -> None:
        draft = draft_from_arrays(
            c=c,
            Q=Q,
            constant=constant,
            bounds=bounds,
            constraints=constraints,
            integrality=integrality,
            sense=sense,
            variable_names=variable_names,
            row_names=row_names,
            name=name,
        )
        self.__setstate__(_fields(draft))

    @classmethod
    def qubo(
        cls,
        Q: Any,
        *,
        constant: float = 0.0,
        sense: Literal["min", "max"] = "min",
        name: str = "qubo",
    ) -> Problem:
        """`xᵀQx + constant`, with no half, over binary x. Q is a matrix or `{(u, v): value}`."""
        c, products, names = qubo_arrays(Q)
        return cls(
            c,
            Q=products,
            constant=constant,
            bounds=(0, 1),
            sense=sense,
            variable_names=names,
            name=name,
        )

    @classmethod
    def from_dimod(cls, model: Any, *, name: str = "dimod") -> Problem:
        """From dimod's binary quadratic, quadratic or constrained quadratic model.

        A variable is named `str(label)`. A spin s becomes a binary x, with s = 2x - 1, and the
        objective equals the model's energy.
        """
        return cls._from_draft(without_helpers(draft_from_dimod(model, name)))

    @classmethod
    def _from_draft(cls, draft: Draft) -> Problem:
        problem = cls.__new__(cls)
        problem.__setstate__(_fields(draft))
        return problem

    @property
    def n_variables(self) -> int:
        return len(self.variable_names)

    @property
    def n_rows(self) -> int:
        return len(self.row_names)

    @property
    def category(self) -> Literal["QUBO", "LCQP", "QCLP", "QCQP", "ILP"]:
        """By what is quadratic. QUBO stands for any quadratic objective with no rows."""
        if self._lifting:
            return Problem._from_draft(self._lifting.draft()).category
        if len(self.row_quadratic):
            return "QCQP" if len(self.objective_quadratic) else "QCLP"
        if len(self.objective_quadratic):
            return "LCQP" if self.n_rows else "QUBO"
        return "ILP"

    def evaluate(self, x: Point) -> Evaluation:
        """The objective and the faults of the point `x`: a vector, or values by name."""
        x = self._points.complete(x)
        return self._evaluator.evaluate(self._lifting.extended(x) if self._lifting else x)

    @cached_property
    def _lifting(self) -> Lifting | None:
        return Lifting(self) if self._conditions.maxima else None

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(Problem._from_draft(self._lifting.draft()) if self._lifting else self)

    @cached_property
    def _points(self) -> PointReader:
        return PointReader(self)

    def __repr__(self) -> str:
        binary = np.count_nonzero(binary_mask(self))
        continuous = np.count_nonzero(~self.is_integer)
        kinds = f"{binary:,} binary" + f", {continuous:,} continuous" * bool(continuous)
        products = len(self.objective_quadratic) + len(self.row_quadratic)
        linear = np.count_nonzero(self.objective_linear) + self.row_linear.nnz
        conditions = self._conditions
        counts = {
            "indicator rows": len(conditions.indicators),
            "SOS": len(conditions.sets),
            "semi-continuous": len(conditions.semis),
            "maxima": len(conditions.maxima),
        }
        more = "".join(f"; {count:,} {noun}" for noun, count in counts.items() if count)
        return (
            f"<Problem {self.name!r}: {self.sense} {self.category}, {self.n_variables:,} variables "
            f"({kinds}), {self.n_rows:,} rows, {linear:,} linear and {products:,} "
            f"quadratic terms{more}>"
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Problem is immutable: build a new one to change '{name}'")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, Any]:
        cached = ("_evaluator", "_lifting", "_points", "_reformulated")
        return {name: value for name, value in vars(self).items() if name not in cached}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        # Released pickles hold integer problems, and do not say so.
        vars(self).update({"is_integer": np.ones(len(fields["lower"]), bool)} | fields)
        freeze(self.is_integer)
        freeze(self.lower, self.upper, self.objective_linear, self.row_lower, self.row_upper)
        freeze(self.row_linear.data, self.row_linear.indices, self.row_linear.indptr)


def partial_point(problem: Problem, point: Point) -> Floats:
    """`point` as a vector, with NaN for the variables that it leaves open."""
    return problem._points.partial(point)


def _fields(draft: Draft) -> dict[str, Any]:
    draft.finish()
    shape = len(draft.row_names), len(draft.variable_names)

    row, variable, coefficient = draft.linear
    starts = np.searchsorted(row, np.arange(shape[0] + 1, dtype=np.int32)).astype(np.int32)
    split = starts[0]
    objective_linear = np.zeros(shape[1])
    objective_linear[variable[:split]] = coefficient[:split]
    row_linear = sparse.csr_array((coefficient[split:], variable[split:], starts - split), shape)
    row_linear.has_canonical_format = True

    row, first, second, coefficient = draft.quadratic
    split = np.count_nonzero(row == OBJECTIVE)
    return {
        "name": str(draft.name),
        "sense": draft.sense,
        "variable_names": tuple(draft.variable_names),
        "is_integer": draft.is_integer,
        "lower": draft.lower,
        "upper": draft.upper,
        "objective_constant": float(draft.constant) + 0.0,
        "objective_linear": objective_linear,
        "objective_quadratic": Terms(
            np.zeros(split, np.int32), first[:split], second[:split], coefficient[:split]
        ),
        "row_names": tuple(draft.row_names),
        "row_linear": row_linear,
        "row_quadratic": Terms(row[split:], first[split:], second[split:], coefficient[split:]),
        "row_lower": draft.row_lower,
        "row_upper": draft.row_upper,
        "helper_names": tuple(draft.helper_names),
        "_helper_formulas": draft.helper_formulas,
        "_conditions": draft.conditions,
        "_labels": tuple(draft.labels),
        "_declared": tuple(draft.declared),
        "_spins": tuple(i for i, name in enumerate(draft.variable_names) if name in draft.spins),
    }
