"""Holds each step of a run against Algorithms 1 to 3, as tests/support/paper.py spells them out."""

import math
from collections import Counter
from dataclasses import dataclass

from paper import Paper, after, evaluate


class Deviation(Exception):
    """A step that the rules do not allow."""


@dataclass
class Rules:
    operators: tuple = ("sat", "exp", "inc", "free")
    t: int = 100
    zeta: int = 100
    weighting: str = "additive"
    tenures: tuple | None = (3, 12)
    progress_share: float = 0
    feasibility_first: bool = False
    stall_draws: int = 1


@dataclass
class Observed:
    """A step's move, and what the search holds after it. `barred` gives each bar's last step."""

    operator: str | None
    move: tuple
    score: float
    point: list
    objective: float
    best_objective: float
    weights: tuple
    barred: dict


def require(condition, message):
    if not condition:
        raise Deviation(message)


class Auditor:
    """Keeps its own point, weights and best objective. `seen` counts the kinds of steps."""

    def __init__(self, program, rules):
        self.paper, self.rules = Paper(program), rules
        self.point = self.paper.start()
        self.weights = ([1] * len(self.paper.constraints), int(not rules.feasibility_first))
        self.barred, self.step, self.best = {}, 0, math.inf
        self.seen = Counter()
        self.weights = self._keep_best(self.point, self.weights)

    def audit(self, observed):
        paper, point = self.paper, self.point
        self.violated = paper.violated(point)
        if self.violated:
            sources = {row: paper.operations_for_row(row, point) for row in self.violated}
        else:
            sources = {
                v: paper.operations_for_variable(v, point) for v in paper.objective_variables
            }
        self.sources = {
            source: [pair for pair in operations if pair[0] in self.rules.operators]
            for source, operations in sources.items()
        }
        pool = [pair for operations in self.sources.values() for pair in operations]
        self.pool = [pair for pair in pool if not all(map(self._is_tabu, pair[1]))]
        self.seen["barred"] += len(pool) - len(self.pool)
        self.seen["sampled"] += len(self.pool) > self.rules.t
        try:
            self._as_greedy_step(observed)
            kind = "greedy"
        except Deviation as greedy:
            try:
                self._as_stall(observed)
                kind = "stall"
            except Deviation as stall:
                raise Deviation(f"step {self.step}: {greedy}; as a stall: {stall}") from None
        self.seen[kind, observed.operator] += 1
        self._check_bars(observed)

        self.point = after(point, observed.move)
        self.weights = self._keep_best(self.point, observed.weights)
        require(observed.point == self.point, "the move was not applied")
        require(observed.objective == evaluate(paper.f, self.point), "wrong objective")
        require(observed.best_objective == self.best, "wrong best objective")
        self.barred = observed.barred
        self.step += 1

    def _as_greedy_step(self, observed):
        require(_offers(self.pool, observed), "the move is not in the pool")
        require(not self._is_tabu(observed.move), "the move is tabu")
        require(observed.score == self._score(observed.move, self.weights), "wrong score")
        require(observed.score > 0, "the move is not decreasing")
        require(self._can_top_a_sample(observed.score), "a better move was passed over")
        require(observed.weights == self._lifted(observed, self.weights), "the weights changed")

    def _check_bars(self, observed):
        """Each change bars its reverse, whatever the kind of step. All other bars stand."""
        reverses = {(variable, value < self.point[variable]) for variable, value in observed.move}
        barring = reverses if self.rules.tenures else set()
        before, now = (
            {bar: last for bar, last in bars.items() if last > self.step and bar not in barring}
            for bars in (self.barred, observed.barred)
        )
        require(now.keys() <= before.keys(), "another move was barred")
        require(now == before, "a bar was lifted or moved before its time")
        for reverse in barring:
            tenure = observed.barred.get(reverse, -1) - self.step
            require(self.rules.tenures[0] <= tenure <= self.rules.tenures[1], "wrong tenure")
            self.seen["tenure", tenure] += 1
            # By chance alone, a new bar can end with the one that it replaces.
            old = self.barred.get(reverse, -1)
            if old - self.step >= self.rules.tenures[0]:
                self.seen["renewed"] += 1
                self.seen["renewed to end sooner"] += self.step + tenure < old
                self.seen["renewed to end later"] += self.step + tenure > old

    def _as_stall(self, observed):
        require(self._can_top_a_sample(0), "a decreasing move was passed over")
        allowed = self._updated_weights()
        matching = [each for each in allowed if self._lifted(observed, each) == observed.weights]
        require(matching, "wrong weights")
        weights = matching[0]
        self.seen["smoothed"] += weights != allowed[0]
        self.seen["capped"] += weights[1] == self.rules.zeta
        if observed.operator not in self.rules.operators:
            return self._as_random_step(observed)
        drawn = [each for each in self.sources.values() if _offers(each, observed)]
        require(drawn, "the move is not in the pool")
        require(observed.score == self._score(observed.move, weights), "wrong score")
        longest = max(map(len, self.sources.values()))
        size = self.rules.t - (self.rules.stall_draws - 1) * longest
        require(
            any(self._can_top(observed.score, each, size, weights, False) for each in drawn),
            "a better move was passed over",
        )

    def _as_random_step(self, observed):
        empty = [source for source, operations in self.sources.items() if not operations]
        if self.violated:
            empty = [v for row in empty for v in self.paper.constraints[row].variables]
        steps = [(v, self.paper.clamp(v, self.point[v] + side)) for v in empty for side in (1, -1)]
        allowed = [((v, value),) for v, value in steps if value != self.point[v]]
        allowed += [() for v in empty if self.paper.bounds[v][0] == self.paper.bounds[v][1]]
        require(observed.move in allowed, "no unit step for a row or variable without operations")

    def _updated_weights(self):
        rows, objective = self.weights
        if self.rules.weighting == "none":
            return [self.weights]
        lags = evaluate(self.paper.f, self.point) > self.best
        raised = [weight + (row in self.violated) for row, weight in enumerate(rows)]
        outcomes = [(raised, objective + (lags and objective < self.rules.zeta))]
        if self.rules.weighting == "paws":
            lowered = [max(1, w - (row not in self.violated)) for row, w in enumerate(rows)]
            outcomes.append((lowered, max(1, objective - (not lags))))
        return outcomes

    def _is_best(self, point):
        return not self.paper.violated(point) and evaluate(self.paper.f, point) < self.best

    def _lifted(self, observed, weights):
        """With `feasibility_first`, a solution lifts w(obj) from 0."""
        return weights[0], max(weights[1], self._is_best(after(self.point, observed.move)))

    def _keep_best(self, point, weights):
        if not self._is_best(point):
            return weights
        self.best = evaluate(self.paper.f, point)
        return weights[0], max(weights[1], 1)

    def _can_top_a_sample(self, score):
        return self._can_top(score, self.pool, self.rules.t, self.weights, True)

    def _can_top(self, score, pool, size, weights, obeys_tabu):
        """Whether `size` operations of the pool, or all if it has fewer, score no higher."""
        n_no_higher = sum(
            any(
                (obeys_tabu and self._is_tabu(move)) or self._score(move, weights) <= score
                for move in operation
            )
            for _, operation in pool
        )
        return n_no_higher >= min(size, len(pool))

    def _score(self, move, weights):
        return self.paper.score(move, self.point, *weights, self.rules.progress_share)

    def _is_tabu(self, move):
        variable, value = move[0]
        return self.step <= self.barred.get((variable, value > self.point[variable]), -1)


def _offers(pool, observed):
    return any(name == observed.operator and observed.move in moves for name, moves in pool)


def audit_draws(seen, rules):
    """What no single step can show: each tenure is drawn afresh, and all are equally likely."""
    counts = [seen["tenure", tenure] for tenure in range(rules.tenures[0], rules.tenures[1] + 1)]
    mean = sum(counts) / len(counts)
    require(all(abs(count - mean) < 5 * math.sqrt(mean) for count in counts), "uneven tenures")
    if seen["renewed"] >= 50:
        is_afresh = seen["renewed to end sooner"] and seen["renewed to end later"]
        require(is_afresh, "a tenure depends on the bar that it replaces")


def audit(driven, program, rules, n_steps):
    """Run a `searches.Driven` step by step under audit. Returns the counts of what was seen."""
    auditor, state = Auditor(program, rules), driven.state
    tabu = next((each for each in driven.plugins.values() if hasattr(each, "barred_until")), None)
    require(driven.point == auditor.point, "wrong start")
    for _ in range(n_steps):
        (step,) = driven.run(1) or [None]
        stamps = tabu.barred_until.tolist() if tabu else []
        auditor.audit(
            Observed(
                operator=step and driven.names[step.plugin],
                move=step.changes if step else (),
                score=step and step.score,
                point=driven.point,
                objective=state.objective,
                best_objective=state.best_objective,
                weights=(state.weight.tolist(), state.objective_weight),
                barred={
                    (variable, bool(rises)): until - 1
                    for variable, pair in enumerate(stamps)
                    for rises, until in enumerate(pair)
                    if until >= 0
                },
            )
        )
    return auditor.seen
