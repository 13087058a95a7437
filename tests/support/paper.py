"""LS-IQCQP's formulas as He, Lin and Cai print them, with the errata of docs/algorithm.md.

Slow, plain and independent: it imports nothing of lsframework, and evaluates everything afresh.
A polynomial maps tuples of variables to coefficients, a point is a list, and a move is a tuple of
(variable, new value). An *operation* is a list of moves: more than one where the paper's choice
is a tie.
"""

import math
from dataclasses import dataclass, field

TOLERANCE = 1e-6


@dataclass
class Program:
    """Optimise `objective` subject to `low <= polynomial <= high` for each of `rows`."""

    bounds: list
    objective: dict
    rows: list = field(default_factory=list)
    sense: str = "min"


def evaluate(polynomial, point):
    total = 0
    for variables, coefficient in polynomial.items():
        for variable in variables:
            coefficient = coefficient * point[variable]
        total = total + coefficient
    return total


def after(point, move):
    moved = list(point)
    for variable, value in move:
        moved[variable] = value
    return moved


def variables_of(polynomial):
    return sorted({variable for variables in polynomial for variable in variables})


def seen_from(polynomial, variable, point):
    """The paper's A, H and I: the coefficients of x², x and 1."""
    parts = [0, 0, 0]
    for variables, coefficient in polynomial.items():
        others = [point[other] for other in variables if other != variable]
        parts[2 - variables.count(variable)] += coefficient * math.prod(others)
    return parts


def sign(number):
    return (number > 0) - (number < 0)


@dataclass
class Constraint:
    """`polynomial <= d`, or `polynomial == d`."""

    polynomial: dict
    d: float
    is_equality: bool = False

    def __post_init__(self):
        self.variables = variables_of(self.polynomial)

    def violation(self, point):
        excess = evaluate(self.polynomial, point) - self.d
        excess = abs(excess) if self.is_equality else excess
        return excess if excess > TOLERANCE else 0

    def roots(self, variable, point):
        A, H, rest = seen_from(self.polynomial, variable, point)
        if A == 0:
            return [(self.d - rest) / H] if H else []
        delta = H * H - 4 * A * (rest - self.d)
        if delta < 0:
            return []
        return sorted({(-H + side * math.sqrt(delta)) / (2 * A) for side in (-1, 1)})

    def integer_roots(self, variable, point):
        rounded = sorted({round(root) for root in self.roots(variable, point)})
        return [value for value in rounded if not self.violation(after(point, [(variable, value)]))]


class Paper:
    """A program in the paper's form, with its operators and scores."""

    def __init__(self, program):
        self.bounds = program.bounds
        self.f = self._normalized(program.objective, 1 if program.sense == "min" else -1)
        self.objective_variables = variables_of(self.f)
        self.constraints, lower_sides = [], []
        for polynomial, low, high in program.rows:
            at_least = Constraint(self._normalized(polynomial, -1), -low)
            if high == math.inf:
                self.constraints.append(at_least)
                continue
            self.constraints.append(Constraint(self._normalized(polynomial, 1), high, low == high))
            if -math.inf < low < high:
                lower_sides.append(at_least)
        self.constraints += lower_sides

    def _normalized(self, polynomial, factor):
        terms = {}
        for variables, coefficient in polynomial.items():
            if len(set(variables)) == 1:
                low, high = self.bounds[variables[0]]
                variables = variables[:1] if low >= 0 and high <= 1 else variables
            terms[variables] = terms.get(variables, 0) + factor * coefficient
        return {variables: coefficient for variables, coefficient in terms.items() if coefficient}

    def start(self):
        return [self.clamp(variable, 0) for variable in range(len(self.bounds))]

    def clamp(self, variable, value):
        low, high = self.bounds[variable]
        return min(max(value, low), high)

    def violated(self, point):
        return [i for i, constraint in enumerate(self.constraints) if constraint.violation(point)]

    def theta(self, variable, point):
        W, K, _ = seen_from(self.f, variable, point)
        return lambda value: W * value * value + K * value

    def move_sat(self, variable, constraint, point):
        A, H, _ = seen_from(constraint.polynomial, variable, point)
        roots = constraint.roots(variable, point)
        if constraint.is_equality or not roots:
            values = constraint.integer_roots(variable, point)
        elif A == 0:
            values = [math.floor(roots[0]) if H > 0 else math.ceil(roots[0])]
        elif A > 0:
            values = [math.ceil(roots[0]), math.floor(roots[-1])]
        else:
            values = [math.floor(roots[0]), math.ceil(roots[-1])]
        stopped = {
            self.clamp(variable, value)
            for value in values
            if not constraint.violation(after(point, [(variable, value)]))
        }
        return [[((variable, value),)] for value in stopped - {point[variable]}]

    def move_exp(self, variable, constraint, point):
        """For finite bounds only."""
        low, high = self.bounds[variable]
        domain = [
            value
            for value in range(low, high + 1)
            if not constraint.violation(after(point, [(variable, value)]))
        ]
        return self._to_minimum(variable, domain, point)

    def move_inc(self, variable, constraint, point):
        theta, now = self.theta(variable, point), point[variable]
        value = min((self.clamp(variable, now + step) for step in (1, -1)), key=theta)
        if theta(value) >= theta(now):
            return []
        stepped = after(point, [(variable, value)])
        return [
            [((variable, value), (partner, root))[: 1 + (root != point[partner])]]
            for partner in constraint.variables
            if partner != variable
            for root in constraint.integer_roots(partner, stepped)
            if root == self.clamp(partner, root)
            and evaluate(self.f, after(stepped, [(partner, root)])) < evaluate(self.f, point)
        ]

    def move_free(self, variable, point):
        W, K, _ = seen_from(self.f, variable, point)
        if W < 0:
            return []
        xi = K / (-2 * W) if W > 0 else point[variable] - sign(K)
        values = {self.clamp(variable, rounded(xi)) for rounded in (math.floor, math.ceil)}
        return self._to_minimum(variable, values, point)

    def _to_minimum(self, variable, values, point):
        theta = self.theta(variable, point)
        least = min(map(theta, values))
        if least >= theta(point[variable]):
            return []
        return [[((variable, value),) for value in values if theta(value) == least]]

    def operations_for_row(self, row, point):
        """Pairs of an operator's name and an operation."""
        constraint = self.constraints[row]
        return [
            ("sat", operation)
            for variable in constraint.variables
            for operation in self.move_sat(variable, constraint, point)
        ]

    def operations_for_variable(self, variable, point):
        holding = [each for each in self.constraints if variable in each.variables]
        found = [] if holding else [("free", each) for each in self.move_free(variable, point)]
        for constraint in holding:
            name, operator = (
                ("inc", self.move_inc) if constraint.is_equality else ("exp", self.move_exp)
            )
            found += [(name, operation) for operation in operator(variable, constraint, point)]
        return found

    def score(self, move, point, weights, objective_weight, progress_share=0):
        moved = after(point, move)
        fall = evaluate(self.f, point) - evaluate(self.f, moved)
        changes = [
            (weight, constraint.violation(point), constraint.violation(moved))
            for weight, constraint in zip(weights, self.constraints, strict=True)
        ]
        if not any(old for _, old, _ in changes):
            return objective_weight * fall - sum(weight * new for weight, _, new in changes)
        score = objective_weight * sign(fall)
        for weight, old, new in changes:
            score += weight * (sign(old) - sign(new))
            if old and new:
                score += progress_share * weight * sign(old - new)
        return score
