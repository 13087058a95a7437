"""The one table of import paths of earlier releases, which plugins and stored pickles may name."""

from __future__ import annotations

import importlib
import pkgutil
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType


def _moved(old: str, new: str, modules: str) -> dict[str, str]:
    return {f"{old}.{module}": f"{new}.{module}" for module in modules.split()}


_SEARCH, _RUNNING = "lsframework.search", "lsframework.running"
_EXPERIMENTS = "lsframework.experiments"
_OPERATORS, _NEIGHBORHOODS = "lsframework_operators", "lsframework_operators.neighborhoods"
_STRATEGIES, _PRESOLVE = "lsframework_strategies", "lsframework_strategies.presolve"
_SUPPORT, _EXACT = f"{_STRATEGIES}.support", "lsframework.exact"

#: Strategies, each with one that used to be a part of it. A config that is silent gets both.
SPLIT_STRATEGIES = {"large_neighborhoods": "relaxation"}

#: Each old module's new home. One that was split has several, and `module:Class` is a home too.
ALIASES: dict[str, str | tuple[str, ...]] = {
    **_moved("lsframework", "lsframework.model", "arrays evaluation expressions modeling"),
    **_moved("lsframework", "lsframework.model", "problem terms"),
    **_moved("lsframework", _RUNNING, "result"),
    **_moved(_SEARCH, _RUNNING, "incumbent outcome presolving proofs result run start"),
    **_moved(_SEARCH, _RUNNING, "watchdog workers"),
    **_moved(_SEARCH, "lsframework.composition", "combination"),
    **_moved("lsframework.debug", _RUNNING, "explained_search"),
    "lsframework.debug.reductions": f"{_RUNNING}.reduction_checks",
    **_moved(_EXPERIMENTS, f"{_EXPERIMENTS}.inputs", "contenders csv_numbers csv_rows definition"),
    **_moved(_EXPERIMENTS, f"{_EXPERIMENTS}.inputs", "downloading environment instances merging"),
    **_moved(_EXPERIMENTS, f"{_EXPERIMENTS}.inputs", "published_results sources"),
    **_moved(_EXPERIMENTS, f"{_EXPERIMENTS}.execution", "cluster keeper launching progress"),
    **_moved(_EXPERIMENTS, f"{_EXPERIMENTS}.execution", "running supervisor worker"),
    **_moved(_EXPERIMENTS, f"{_EXPERIMENTS}.store", "plan"),
    **_moved(_EXPERIMENTS, _EXACT, "repair"),
    f"{_OPERATORS}.connected": (f"{_NEIGHBORHOODS}.connected", f"{_NEIGHBORHOODS}.scattered"),
    **_moved(_OPERATORS, _NEIGHBORHOODS, "relaxation_guided"),
    **_moved(_OPERATORS, f"{_OPERATORS}.support", "descent groups roots trial"),
    **_moved(f"{_OPERATORS}.support", f"{_NEIGHBORHOODS}.support", "releasing"),
    **_moved(f"{_OPERATORS}.support", f"{_OPERATORS}.repair_chain", "followers"),
    f"{_STRATEGIES}.annealing": f"{_STRATEGIES}.metropolis",
    **_moved(_STRATEGIES, _PRESOLVE, "dependents penalties tightening"),
    **_moved(_STRATEGIES, _SUPPORT, "random_step"),
    **_moved(_SUPPORT, _EXACT, "subproblems worker"),
    **_moved(f"{_SUPPORT}.worker", f"{_EXACT}.worker", "descent highs relaxation scip"),
    **_moved(f"{_SUPPORT}.worker", _EXACT, "task"),
    f"{_SUPPORT}.worker.tangents": (f"{_EXACT}.tangents", f"{_STRATEGIES}.linearization.curvature"),
    f"{_SUPPORT}.solver_process": f"{_EXACT}.process",
    f"{_SUPPORT}.alternation": f"{_STRATEGIES}.linearization.blocking",
    f"{_SUPPORT}.pump": f"{_STRATEGIES}.linearization.blocking",
    **_moved(_SUPPORT, f"{_STRATEGIES}.bms", "kept_pool sample slots"),
    **_moved(_SUPPORT, f"{_STRATEGIES}.large_neighborhoods", "subproblem_sizes"),
    **_moved(_SUPPORT, f"{_STRATEGIES}.metropolis", "cooling operator_mix"),
    **_moved(_SUPPORT, f"{_STRATEGIES}.propagation", "bound_trail conflicts learning_search"),
    **_moved(_SUPPORT, f"{_STRATEGIES}.propagation", "nogoods signed_rows"),
    **_moved(_SUPPORT, f"{_STRATEGIES}.row_weighting", "priced_point weighted_point"),
    **_moved(_SUPPORT, f"{_STRATEGIES}.spin_replicas", "replicas spin_glass"),
    **_moved(_SUPPORT, f"{_PRESOLVE}.dependents", "definitions"),
    **_moved(_SUPPORT, f"{_PRESOLVE}.penalties", "squares unfolding"),
    **_moved(_SUPPORT, f"{_PRESOLVE}.support", "activities program"),
    f"{_SUPPORT}.jumps": (f"{_SEARCH}.state:State",),
    f"{_SUPPORT}.linearizations": f"{_PRESOLVE}.dependents.linearized_products",
    f"{_SUPPORT}.row_lists": (
        f"{_STRATEGIES}.row_weighting.row_lists",
        f"{_SUPPORT}.cutoffs",
        f"{_SEARCH}.grain",
    ),
}
# Each helper could also be imported without `support` in its path.
ALIASES |= {old.replace(".support.", "."): new for old, new in ALIASES.items()}


class AliasFinder:
    """Makes an old path give the very module that the new one gives, so that none loads twice."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in ALIASES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, stand_in: ModuleType) -> None:
        homes = ALIASES[stand_in.__name__]
        if isinstance(homes, str):
            sys.modules[stand_in.__name__] = importlib.import_module(homes)
            return
        for home in map(pkgutil.resolve_name, homes):
            names = (name for name in dir(home) if not name.startswith("__"))
            vars(stand_in).update({name: getattr(home, name) for name in names})
