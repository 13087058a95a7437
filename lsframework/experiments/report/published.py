"""Figures from the LS-IQCQP paper, to set beside ours. They are for all its 221 instances."""

from __future__ import annotations

from lsframework.experiments.inputs.instances import known_instances
from lsframework.experiments.report.results import Results

#: Library to (#better, #loss) of LS-IQCQP against each variant, at 300 s.
ABLATION = {
    "no_exp": {"QPLIB": (65, 2), "MINLPLib": (45, 5), "Total": (110, 7)},
    "no_inc": {"QPLIB": (40, 5), "MINLPLib": (9, 1), "Total": (49, 6)},
    "no_free": {"QPLIB": (23, 4), "MINLPLib": (19, 2), "Total": (42, 6)},
}
#: Seconds to the total (#feas, #win).
WINS = {
    "LS-IQCQP": {10: (221, 177), 60: (221, 176), 300: (221, 178)},
    "Gurobi exact": {10: (221, 128), 60: (221, 147), 300: (221, 159)},
    "Gurobi heuristic": {10: (221, 165), 60: (221, 168), 300: (221, 176)},
    "SCIP": {10: (203, 85), 60: (220, 89), 300: (221, 99)},
    "CPLEX": {10: (220, 95), 60: (221, 106), 300: (221, 120)},
    "Knitro": {10: (195, 46), 60: (202, 49), 300: (203, 54)},
}
#: The best value known before the paper, and the paper's.
RECORDS = {
    "QPLIB_2036": (-30590, -30660),
    "QPLIB_2096": (7068000, 7064664),
    "chimera_mgw-c16-2031-01": (1993, 2006),
    "chimera_mgw-c16-2031-02": (1996, 2004),
    "chimera_selby-c16-01": (739.4, 741.1),
    "chimera_selby-c16-02": (733.9, 738.1),
}


def has_only_its_instances(results: Results) -> bool:
    known = known_instances()
    return all(
        name in known and instance.sense == known[name].sense
        for name, instance in results.instances.items()
    )


def scope(results: Results) -> str:
    n_here, n_all = len(results.instances), len(known_instances())
    return f"They count all {n_all} instances" + f", and ours {n_here}" * (n_here < n_all) + "."
