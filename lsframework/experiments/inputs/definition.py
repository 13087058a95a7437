"""An experiment's config: its file in the group `experiment`, and the overrides beside it."""

from __future__ import annotations

import dataclasses
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from lsframework.composition import overrides as syntax
from lsframework.composition.config import GROUPS, Settings
from lsframework.composition.parameters import build
from lsframework.errors import ConfigError, did_you_mean
from lsframework.plugin import parameter

REPORTS = (
    "quality",
    "anytime",
    "peers",
    "ablation",
    "wins",
    "stability",
    "sensitivity",
    "significance",
    "profile",
    "times",
    "records",
)
_DEFAULT_REPORTS = ("quality", "anytime", "wins", "significance")
LAUNCHERS = ("local", "slurm", "submitit_local")
_TEXT_LISTS = ("solvers", "reports", "only", "merge", "overrides", "vary")
_TEXTS = ("title", "instances", "out", "table", "subset", "baseline")
_MAPPINGS = ("configs", "grid", "slurm", "space")


@dataclass(frozen=True)
class Definition:
    """docs/experiments.md explains each key."""

    title: str = "experiment"
    configs: dict[str, list[str]] = field(default_factory=dict)
    overrides: list[str] = field(default_factory=list)
    grid: dict[str, list[Any]] = field(default_factory=dict)
    solvers: list[str] = field(default_factory=list)
    seeds: list[int] = field(default_factory=lambda: [1])
    time_limit: list[float | None] = field(default_factory=lambda: [10.0])
    stop_at_best_known: bool = False
    instances: str | None = None
    only: list[str] = field(default_factory=list)
    subset: str | None = None
    table: str | None = None
    out: str | None = None
    reports: list[str] = field(default_factory=lambda: list(_DEFAULT_REPORTS))
    baseline: str | None = None
    merge: list[str] = field(default_factory=list)
    published: bool = False
    launcher: str = "local"
    workers: int | None = parameter(None, minimum=1)
    slurm: dict[str, Any] = field(default_factory=dict)
    retry: bool = False
    hang_seconds: float = parameter(60.0, minimum=0.1, maximum=1e6)
    setup_seconds: float = parameter(900.0, minimum=0.1, maximum=1e6)
    trials: int | None = parameter(None, minimum=1)
    space: dict[str, Any] = field(default_factory=dict)
    vary: list[str] = field(default_factory=lambda: ["*"])
    holdout: float = parameter(0.5, minimum=0.01, maximum=0.99)
    memory_gb: float | None = parameter(None, minimum=1, maximum=1e6)


_KEYS = [key.name for key in dataclasses.fields(Definition)]
_RUN_KEYS = [key for key in (*GROUPS, *Settings.__dataclass_fields__) if key not in _KEYS]


def load_definition(words: Sequence[str], config_dirs: Sequence[str] = ()) -> Definition:
    """`words` are `key=value` texts. Without `experiment=NAME`, they are all there is."""
    keyed = [(word.lstrip("+~").partition("=")[0], word) for word in words]
    names = [word.partition("=")[2] for key, word in keyed if key == "experiment"]
    tree = {"title": names[-1]} | _read_file(names[-1], config_dirs) if names else {}
    _take_run_keys(tree)
    names_seconds = any(key == "time_limit" for key, _ in keyed)
    names_seconds |= "time_limit" in tree and _limits_effort(tree)
    packaged_grid, shared = list(_as_mapping("grid", tree.get("grid"))), []
    for key, word in keyed:
        if not syntax.is_override(word):
            raise ConfigError(f"'{word}' is no key=value. Give the models as instances=DIR.")
        head = key.partition(".")[0]
        if head in (*_KEYS, "seed"):
            _apply(tree, "seeds" if key == "seed" else key, word)
        elif head in _RUN_KEYS:
            shared.append(word)
        elif key != "experiment":
            hint = did_you_mean(head, [*_KEYS, *_RUN_KEYS])
            if not hint:
                shared.append(word)  # It may be a plugin's parameter, which has a better message.
                continue
            raise ConfigError(f"Unknown key '{key}'.{hint}")
    if names[-1:] == ["sensitivity"]:
        _replace_grid(tree, packaged_grid, keyed)
    tree["overrides"] = [*_as_list(tree.get("overrides")), *shared]
    if _limits_effort(tree) and not names_seconds:
        # A limit that nobody asked for would end the runs sooner on a busy machine.
        tree["time_limit"] = None
    if not names:
        tree.setdefault("configs", {"default": []})
    return build(Definition, _normalized(tree))


def _limits_effort(tree: dict[str, Any]) -> bool:
    """Whether max_effort is set for all configs."""
    texts = [text for text in map(str, tree["overrides"]) if syntax.key_of(text) == "max_effort"]
    in_grid = _as_mapping("grid", tree.get("grid")).get("max_effort")
    return bool(in_grid) or (bool(texts) and syntax.parse(texts[-1]).value is not None)


def _take_run_keys(tree: dict[str, Any]) -> None:
    """A key in the file means what it does on the command line."""
    shared: list[str] = []
    for key in list(map(str, tree)):
        head = key.partition(".")[0]
        if key == "seed":
            tree["seeds"] = tree.pop(key)
        elif head in _RUN_KEYS:
            shared += as_overrides(key, tree.pop(key))
        elif head in _MAPPINGS and key != head:
            tree[head] = _as_mapping(head, tree.get(head)) | {key[len(head) + 1 :]: tree.pop(key)}
        elif key not in _KEYS:
            raise ConfigError(f"Unknown key '{key}'.{did_you_mean(key, [*_KEYS, *_RUN_KEYS])}")
    if isinstance(tree.get("seeds"), str):
        tree["seeds"] = list_values("seeds", tree["seeds"])
    tree["overrides"] = [*shared, *_as_list(tree.get("overrides"))]


def as_overrides(key: str, value: Any) -> Iterator[str]:
    # A member's group lists all its plugins, which overrides of single ones would only add to.
    is_whole = key.startswith("members.") and key.count(".") == 2
    if isinstance(value, dict) and value and not is_whole:
        for name, entry in value.items():
            yield from as_overrides(f"{key}.{name}", entry)
    elif key in GROUPS and value in (False, {}):  # YAML reads `off` as false.
        yield f"{key}=off"
    else:
        yield f"{key}={_as_hydra(value)}"


def _as_hydra(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_as_hydra, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_as_hydra(one)}" for key, one in value.items()) + "}"
    if isinstance(value, str):
        return f'"{value}"' if "'" in value else f"'{value}'"
    return "null" if value is None else str(value)


def _replace_grid(tree: dict[str, Any], packaged: list[str], keyed: list[tuple[str, str]]) -> None:
    """Who asks about another key does not mean each of its values with the whole built-in grid."""
    signs = {key[5:]: word[0] for key, word in keyed if key.startswith("grid.")}
    new = [key for key in signs if key not in packaged]
    others = [key for key in packaged if key in (tree.get("grid") or ()) and key not in signs]
    if new and others and not {"+", "~"} & set(signs.values()):
        tree["grid"] = {key: values for key, values in tree["grid"].items() if key not in others}
        warnings.warn(
            f"grid.{new[0]} replaces the grid of {' and '.join(others)}. "
            f"+grid.{new[0]}=… would run all combinations.",
            stacklevel=1,
        )


def split_list(text: str) -> list[str]:
    """The items of `[a, b=[c,d]]`. Hydra's grammar allows no `=` in an item, and few paths."""
    if text.startswith("[") and text.endswith("]"):
        text = text[1:-1]
    items, depth = [""], 0
    for token in re.findall(r"""'[^']*'|"[^"]*"|.""", text, re.DOTALL):
        depth += (token in ("[", "{", "(")) - (token in ("]", "}", ")"))
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    return [_unquoted(item.strip()) for item in items if item.strip()]


def _unquoted(text: str) -> str:
    return text[1:-1] if re.fullmatch(r"""'[^']*'|"[^"]*\"""", text) else text


def _read_file(name: str, config_dirs: Sequence[str]) -> dict[str, Any]:
    files = syntax.ConfigFiles(config_dirs)
    require_known("experiment", name, files.options("experiment"))
    tree = files.compose({}, f"experiment/{name}")
    return syntax.resolve(tree.get("experiment", tree) or {})


def _apply(tree: dict[str, Any], key: str, word: str) -> None:
    head, _, entry = key.partition(".")
    text = word.partition("=")[2]
    if entry and head not in _MAPPINGS:
        raise ConfigError(f"Unknown key '{key}': {head} has no keys of its own.")
    node = tree
    if entry:
        node = tree[head] = _as_mapping(head, tree.get(head))
    if head == "space" and entry:
        node[entry] = None if word.startswith("~") or text == "null" else text
    elif word.startswith("~"):
        if entry and entry not in node:
            raise ConfigError(f"{head} has no '{entry}' to remove.{did_you_mean(entry, node)}")
        node.pop(entry or head, None)
    elif head in _TEXTS:
        node[head] = None if text in ("", "null") else _unquoted(text)
    elif head in _TEXT_LISTS or (head == "configs" and entry):
        earlier = _as_list(node.get(entry or head)) if word.startswith("+") else []
        node[entry or head] = [*earlier, *split_list("" if text == "null" else text)]
    elif head in ("seeds", "time_limit") or (head == "grid" and entry):
        node[entry or head] = list_values(key, text)
    else:
        node[entry or head] = syntax.parse(word).value


def list_values(key: str, text: str) -> list[Any]:
    if match := re.fullmatch(r"range\((\d{1,6}), *(\d{1,6})\)", text):
        return list(range(int(match[1]), int(match[2])))
    return [syntax.parse(f"{key}={item}").value for item in split_list(text)]


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _as_mapping(key: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict | None):
        raise ConfigError(f"{key} must map names to values, as in {key}.NAME=VALUE.")
    return {str(name): entry for name, entry in (value or {}).items()}


def _normalized(tree: dict[str, Any]) -> dict[str, Any]:
    """One value stands for a list of one. A config set to null is left out."""
    for key in tree.keys() & set(_TEXT_LISTS):
        texts = [str(item) for item in _as_list(tree[key])]
        tree[key] = texts if key == "overrides" else list(dict.fromkeys(texts))
    for key in _MAPPINGS:
        tree[key] = _as_mapping(key, tree.get(key))
    for key in ("configs", "grid"):
        tree[key] = {name: _as_list(v) for name, v in tree[key].items() if v is not None}
    for key, values in tree["grid"].items():
        if not values or any(values.count(value) > 1 for value in values):
            raise ConfigError(f"grid.{key} needs at least one value, and none twice.")
    if "seeds" in tree:
        seeds = [build(Settings, {"seed": seed}).seed for seed in _as_list(tree["seeds"])]
        tree["seeds"] = list(dict.fromkeys(seeds))
    if "time_limit" in tree:
        given = [None] if tree["time_limit"] is None else _as_list(tree["time_limit"])
        limits = {build(Settings, {"time_limit": limit}).time_limit for limit in given}
        tree["time_limit"] = sorted(limits, key=lambda limit: math.inf if limit is None else limit)
        if 0 in limits:
            raise ConfigError("time_limit must be above 0.")
    for key in ("seeds", "time_limit"):
        if tree.get(key) == []:
            raise ConfigError(f"{key} needs at least one value.")
    if not tree.get("trials") and (tree["space"] or tree.keys() & {"vary", "holdout"}):
        raise ConfigError("space, vary and holdout are for tuning: use experiment=tune trials=N.")
    for report in tree.get("reports", ()):
        require_known("reports", report, REPORTS)
    require_known("launcher", str(tree.get("launcher", "local")), LAUNCHERS)
    return tree


def require_known(key: str, value: str, known: Sequence[str]) -> None:
    if value not in known:
        raise ConfigError(
            f"{key} has no option '{value}'.{did_you_mean(value, known)} "
            f"The options: {', '.join(known) or 'none'}."
        )
