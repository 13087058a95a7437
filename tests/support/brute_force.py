"""What the operators' tests share: trying every value of one variable."""

import numpy as np
from paper import TOLERANCE, after, evaluate

#: Stands for infinity. No root or vertex of `programs.situations` lies this far out.
FAR = 1000
EVERY_VALUE = np.arange(-FAR, FAR + 1)


def sweep(polynomial, point, variable):
    """The polynomial at each of `EVERY_VALUE`."""
    return evaluate(polynomial, after(point, [(variable, EVERY_VALUE)])) + 0.0 * EVERY_VALUE


def holds(constraint, point, variable):
    excess = sweep(constraint.polynomial, point, variable) - constraint.d
    return (np.abs(excess) if constraint.is_equality else excess) <= TOLERANCE


def within_bounds(paper, variable):
    low, high = paper.bounds[variable]
    return (low <= EVERY_VALUE) & (high >= EVERY_VALUE)


def minimizers(paper, point, variable, allowed):
    """The allowed values that lower the objective most. None if it falls without limit."""
    objective = np.where(allowed, sweep(paper.f, point, variable), np.inf)
    best = EVERY_VALUE[objective == objective.min()].tolist()
    falls = objective.min() < evaluate(paper.f, point)
    return best if falls and FAR not in map(abs, best) else []
