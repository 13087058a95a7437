"""Reads the `members` of a config: strategies with parts of their own.

A member is a small config. It lists its strategies, and each group of parts that it does not share.
"""

from __future__ import annotations

import copy
import re
import warnings
from collections.abc import Callable, Iterable
from typing import Any

from lsframework.composition.overrides import OFF, ON, ConfigFiles, Override
from lsframework.errors import ConfigError, did_you_mean

PART_GROUPS = ("operators", "scorers", "weighting", "selection", "tabu")
MEMBER_GROUPS = ("strategies", *PART_GROUPS)
#: The primary config in which no group has an option yet.
BLANK_CONFIG = "_blank"

#: Plugin names with their parameters.
Section = dict[str, Any]


class MemberDrafts:
    """The members as the files and the overrides of whole groups describe them.

    `option` gives the section that a group's option, or a plugin's name, stands for.
    """

    def __init__(
        self,
        section: Any,
        overrides: Iterable[Override],
        files: ConfigFiles,
        option: Callable[[str, str], Section],
    ) -> None:
        self._files, self._option = files, option
        self._trees: dict[str, dict[str, Section]] = {}
        self._off: set[str] = set()
        # The overrides of single plugins, without `members.NAME.` in their keys.
        self._changes: dict[str, list[Override]] = {}
        self._define_all(section or {})
        for override in sorted(overrides, key=lambda one: min(one.key.count("."), 3)):
            self._take(override)

    def plugin_names(self) -> set[str]:
        """The plugins that a member lists or switches on."""
        listed = {name for tree in self._trees.values() for one in tree.values() for name in one}
        return listed | {
            key.partition(".")[2]
            for changes in self._changes.values()
            for key, value, deletes in changes
            if not deletes and (value in ON or isinstance(value, dict))
        }

    def completed(
        self, shared: dict[str, Section]
    ) -> Iterable[tuple[str, dict[str, Section], list[Override]]]:
        """Each active member's name, its own groups, and the overrides still to apply to them."""
        for name, tree in self._trees.items():
            changes = self._changes.get(name, [])
            changed = {change.key.partition(".")[0] for change in changes}
            is_defined = "strategies" in tree or any(
                key.startswith("strategies.") and key.count(".") == 1 for key, _, _ in changes
            )
            if name in self._off:
                continue
            if not is_defined:
                self._pass_over(name)
                continue
            # A selection rule remembers its operators' numbers and moves, so it serves only them.
            if "operators" in {*tree, *changed} and shared["selection"]:
                changed.add("selection")
            copies = {group: copy.deepcopy(shared[group]) for group in changed & {*PART_GROUPS}}
            own: dict[str, Section] = {"strategies": {}, **copies, **tree}
            yield name, {group: own[group] for group in MEMBER_GROUPS if group in own}, changes

    def _pass_over(self, name: str) -> None:
        """A parameter switches no member on, as it switches no plugin on."""
        if name not in (known := self._files.options("members")):
            hint = did_you_mean(name, [*known, *self._trees.keys() - {name}])
            hint = hint or f" Name them: members.{name}.strategies=NAME."
            raise ConfigError(f"members.{name} has no strategies.{hint}")
        cause = f"members.{name} has no effect, because it is not active. Add members={name}."
        warnings.warn(cause, UserWarning, stacklevel=1)

    def _take(self, override: Override) -> None:
        key, value, deletes = override
        if key == "members":
            return self._define_all(value)
        _, name, *rest = key.split(".")
        if not rest:
            known = [*self._trees, *self._files.options("members")]
            if name not in known and not isinstance(value, dict):
                hint = did_you_mean(name, known) or f" Make one: {key}.strategies=NAME."
                raise ConfigError(f"{key}: there is no member '{name}'.{hint}")
            return self._define(name, False if deletes else value)
        tree = self._tree_of(name, rest[0])
        if rest[1:]:
            self._changes.setdefault(name, []).append(override._replace(key=".".join(rest)))
        elif deletes:
            tree.pop(rest[0], None)
        else:
            self._define(name, {rest[0]: value})

    def _define_all(self, section: Any) -> None:
        if not isinstance(section, dict):
            raise ConfigError("members must map names to their strategies and parts.")
        for name, entry in section.items():
            self._define(str(name), entry)

    def _define(self, name: str, entry: Any) -> None:
        if isinstance(entry, dict):
            self._tree_of(name)
            for group, choice in entry.items():
                tree = self._tree_of(name, str(group))
                try:
                    tree[group] = self._section(group, choice)
                except ConfigError as error:
                    raise ConfigError(f"members.{name}: {error}") from error
        elif entry in ON:
            self._off.discard(name)
            if name not in self._trees and name in self._files.options("members"):
                section = self._files.compose({"members": name}, BLANK_CONFIG).get("members")
                self._trees[name] = {}
                self._define_all(section)
            self._tree_of(name)
        elif entry in OFF:
            self._off.add(name)
        else:
            raise ConfigError(f"members.{name} must be on, off or groups, not {entry!r}.")

    def _tree_of(self, name: str, group: str = "strategies") -> dict[str, Section]:
        if not re.fullmatch(r"\w[\w-]*", name):
            raise ConfigError(f"{name!r} is no name for a member: use letters, digits, _ and -.")
        if group not in MEMBER_GROUPS:
            hint = did_you_mean(group, MEMBER_GROUPS)
            raise ConfigError(
                f"Unknown key 'members.{name}.{group}'.{hint} "
                f"A member's groups: {', '.join(MEMBER_GROUPS)}."
            )
        return self._trees.setdefault(name, {})

    def _section(self, group: str, choice: Any) -> Section:
        if isinstance(choice, dict):
            return copy.deepcopy(choice)
        section: Section = {}
        for option in choice if isinstance(choice, list | tuple) else [choice]:
            section |= {} if option in OFF else self._option(group, str(option))
        return section
