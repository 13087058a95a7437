"""The numbers and names that a `Problem` consists of."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from scipy import sparse

from lsframework.model.conditions import Conditions
from lsframework.model.helper_formulas import HelperFormulas
from lsframework.model.terms import Floats, Mask, Terms


class Coefficients:
    name: str
    sense: Literal["min", "max"]
    variable_names: Sequence[str]
    #: False for a continuous variable.
    is_integer: Mask
    #: An integer's are integral or infinite. Crossed bounds mean that the problem is infeasible.
    lower: Floats
    upper: Floats
    #: The three parts of the objective, in the problem's own sense.
    objective_constant: float
    objective_linear: Floats
    objective_quadratic: Terms
    row_names: Sequence[str]
    row_linear: sparse.csr_array
    row_quadratic: Terms
    row_lower: Floats
    row_upper: Floats
    #: Continuous variables of the source that were substituted away.
    helper_names: Sequence[str]
    #: None in a problem that was derived from another, or that the release pickled.
    _helper_formulas: HelperFormulas | None = None
    _conditions: Conditions = Conditions()
    # What helps to find the variables in values by name; see `Draft`. Released pickles lack it.
    _labels: Sequence[str] = ()
    _declared: Sequence[str] = ()
    _spins: Sequence[int] = ()
