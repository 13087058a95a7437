"""The plugins' accounts, as a table for the summary of a run."""

from __future__ import annotations

from typing import Any

from lsframework.running.result import Result

_HEADS = ("", "calls", "seconds", "effort", "gain", "")


def account_table(result: Result) -> list[str]:
    """A line for each plugin that ran, with the slowest first."""
    called = {
        name: account
        for name, account in result.plugins.items()
        if account["calls"] or account["effort"]
    }
    rows = [
        (
            name,
            f"{account['calls']:,}",
            f"{account['seconds']:.3f}",
            f"{account['effort']:,}",
            f"{account['gain']:.6g}",
            _remark(account),
        )
        for name, account in sorted(called.items(), key=lambda item: -item[1]["seconds"])
    ]
    widths = [max(map(len, column)) for column in zip(_HEADS, *rows)]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:]), remark]).rstrip()
        for name, *figures, remark in ([_HEADS, *rows] if rows else [])
    ]


def _remark(account: dict[str, Any]) -> str:
    if sum(account.get("outcomes", {}).values()):
        return ", ".join(f"{count:,} {how}" for how, count in account["outcomes"].items())
    if account.get("turn_gain", 0) > 1.001 * account["gain"]:
        return f"its turns: {account['turn_seconds']:.3f} s, gain {account['turn_gain']:.6g}"
    hooks = account["hook_seconds"]
    return f"mostly in {max(hooks, key=hooks.get)}"
