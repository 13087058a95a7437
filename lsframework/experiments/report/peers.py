"""Each contender beside the outside solvers: the best of them, and each one on its own models."""

from __future__ import annotations

import math
import statistics
from collections.abc import Mapping

from lsframework.experiments.measures import beats, gap, reaches
from lsframework.experiments.report.document import (
    NOTHING,
    Section,
    Table,
    named,
    number,
    percent,
)
from lsframework.experiments.report.results import Limit, Results

_BEST_PEER = "Best peer"
#: The value of each instance that a contender ran.
_Values = Mapping[str, float]


def section(results: Results) -> Section:
    text = (
        "The peers are the outside solvers, merged ones included, and an instance's best peer is "
        "the one with the best value there. A solver is behind another where it does not reach "
        "that one's value. Only instances that both ran count."
    )
    if all(kind == "config" for kind in results.kinds.values()):
        return Section("Peers", "This experiment has no outside solver.")
    section = Section("Peers", text)
    for limit in results.limits:
        section.items.extend([*overview(results, limit), _losses(results, limit)])
    return section


def overview(results: Results, limit: Limit) -> list[Table]:
    values = _values(results, limit)
    peers = {name: own for name, own in values.items() if results.kinds[name] != "config"}
    if not peers:
        return []
    best = {
        instance: min(found)
        for instance in results.instances
        if (found := [own[instance] for own in peers.values() if instance in own])
    }
    rows = [[name, *_quality(results, own), _behind(own, best)] for name, own in values.items()]
    rows.append([_BEST_PEER, *_quality(results, best), NOTHING])
    columns = ["Solver", "Instances", "Feasible", "Reached", "Mean gap", "Behind the best peer"]
    caption = f"Beside the peers at {results.budgets[limit]}.{results.median_note}"
    pairs = [
        [name, *(NOTHING if peer == name else _behind(own, peers[peer]) for peer in peers)]
        for name, own in values.items()
    ]
    pairs_caption = f"Behind each peer at {results.budgets[limit]}, of the instances both take."
    return [
        Table(named("peers", limit), caption, columns, rows, has_total=True),
        Table(named("peers_behind", limit), pairs_caption, ["Solver", *peers], pairs),
    ]


def _values(results: Results, limit: Limit) -> dict[str, _Values]:
    return {
        name: {each: results.median(each, name, limit) for each in results.ran_on(limit, name)}
        for name in results.active(limit)
    }


def _quality(results: Results, values: _Values) -> list[str]:
    pairs = [(value, results.reference(instance)) for instance, value in values.items()]
    gaps = [gap(value, reference) for value, reference in pairs if reference < math.inf]
    n_feasible = sum(value < math.inf for value in values.values())
    counts = len(values), n_feasible, sum(reaches(*pair) for pair in pairs)
    return [*map(str, counts), percent(statistics.fmean(gaps) if gaps else None)]


def _behind(own: _Values, other: _Values) -> str:
    shared = own.keys() & other.keys()
    n_behind = sum(beats(other[instance], own[instance]) for instance in shared)
    return f"{n_behind} of {len(shared)}" if shared else NOTHING


def _losses(results: Results, limit: Limit) -> Table:
    rows = []
    for instance in results.ran_on(limit, results.baseline):
        values = results.medians(instance, limit)
        own = values[results.baseline]
        peers = [name for name in values if results.kinds[name] != "config"]
        if ahead := [name for name in peers if beats(values[name], own)]:
            peer = min(ahead, key=values.__getitem__)
            shown = (number(results.turned(instance, value)) for value in (values[peer], own))
            rows.append([instance, peer, *shown, percent(gap(own, values[peer]))])
    columns = ["Instance", _BEST_PEER, "Its objective", results.baseline, "Behind by"]
    caption = f"Where {results.baseline} is behind the best peer at {results.budgets[limit]}."
    return Table(named("peers_ahead", limit), caption, columns, rows, 2, is_folded=len(rows) > 12)
