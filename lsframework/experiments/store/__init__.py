"""The folder `out`: one file for each finished run, and the plan of each experiment."""

from __future__ import annotations

import contextlib
import json
import os
import re
import sys
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

import numpy as np

from lsframework.errors import ConfigError, Error
from lsframework.experiments.inputs.definition import require_known
from lsframework.experiments.inputs.environment import environment
from lsframework.experiments.store.plan import Job, Plan
from lsframework.formats.files import write_atomically

FORMAT = 1
Status = Literal["feasible", "no_solution", "skipped", "crashed", "hung", "unreadable", "missing"]
FAILURES: tuple[Status, ...] = ("crashed", "hung", "unreadable")
# Each entry of an array counter is a column of results.csv. Longer ones are in the run's file only.
_LONGEST_LISTED_ARRAY = 32
_LOCK_POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Outcome:
    """What came of a run. docs/experiments.md explains each field."""

    status: Status
    message: str = ""
    objective: float | None = None
    seconds_to_best: float | None = None
    seconds: float | None = None
    steps: int | None = None
    stop_reason: str | None = None
    model: dict[str, Any] = field(default_factory=dict)
    operators: dict[str, dict[str, int]] = field(default_factory=dict)
    environment: dict[str, Any] = field(default_factory=environment)
    #: Seconds and objective of each improvement.
    history: list[tuple[float, float]] = field(default_factory=list)
    strategies: dict[str, dict[str, int]] = field(default_factory=dict)
    counters: dict[str, dict[str, Any]] = field(default_factory=dict)
    replaced: dict[str, list[str]] = field(default_factory=dict)
    #: For each replaced plugin that took over, those that sat out.
    stand_ins: dict[str, list[str]] = field(default_factory=dict)
    #: The step and the effort of each improvement in `history`, where they are known.
    history_steps: list[int] = field(default_factory=list)
    history_efforts: list[int] = field(default_factory=list)
    #: These four are as in `Result`.
    effort: int | None = None
    plugins: dict[str, dict[str, Any]] = field(default_factory=dict)
    timeline: list[dict[str, Any]] = field(default_factory=list)
    processor_share: float | None = None
    #: What a single run would have printed.
    warnings: list[str] = field(default_factory=list)

    @property
    def steps_per_second(self) -> float | None:
        return self.steps / self.seconds if self.steps and self.seconds else None

    def counts(self) -> dict[str, float]:
        """Each number under its path, such as `counters.restarts.n_restarts`."""
        kinds = ("operators", "strategies", "counters", "plugins")
        return dict(pair for kind in kinds for pair in _numbers(kind, getattr(self, kind)))

    def replacements(self) -> list[str]:
        return [
            f"{name} {verb} {', '.join(others)}"
            for verb, plugins in (("replaces", self.replaced), ("stands in for", self.stand_ins))
            for name, others in plugins.items()
        ]


def _as_python(number: np.generic) -> Any:
    """Uncompiled plugins leave NumPy's numbers in the figures that they add to."""
    return number.item()


def _numbers(path: str, value: Any) -> Iterator[tuple[str, float]]:
    if isinstance(value, list) and np.size(value) <= _LONGEST_LISTED_ARRAY:
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for key, entry in value.items():
            yield from _numbers(f"{path}.{key}", entry)
    elif isinstance(value, int | float):
        yield path, value


class Store:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser().absolute()

    def solution_path(self, job: Job) -> Path:
        return self.folder / "runs" / f"{job.key}.sol"

    def save(self, job: Job, outcome: Outcome) -> None:
        """Call it after the solution is written: a run counts as stored from here on."""
        path = self.solution_path(job)
        record = {
            "format": FORMAT,
            "instance": job.instance.name,
            "contender": job.contender.name,
            "finished": datetime.now(UTC).isoformat(timespec="seconds"),
            "identity": job.identity,
            "outcome": asdict(outcome),
        }
        self.write(path.with_suffix(".json"), json.dumps(record, default=_as_python) + "\n")

    def load(self, job: Job) -> Outcome | None:
        """None if the run is missing, or damaged and so to be run again."""
        path = self.solution_path(job)
        try:
            outcome = Outcome(**_read_json(path.with_suffix(".json"))["outcome"])
        except Error:
            raise
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return outcome if outcome.objective is None or path.exists() else None

    def listed_keys(self) -> set[str]:
        return {path.stem for path in (self.folder / "runs").glob("*.json")}

    def forget(self, job: Job) -> None:
        self.solution_path(job).with_suffix(".json").unlink(missing_ok=True)

    def save_plan(self, plan: Plan) -> None:
        text = json.dumps({"format": FORMAT, **plan.to_dict()}, indent=1) + "\n"
        self.write(self.folder / "experiment.json", text)
        self.write(self._plan_path(plan.definition.title), text)

    def load_plan(self, name: str | None = None) -> Plan:
        """The experiment that last ran here, or the last one of this name."""
        path = self.folder / "experiment.json"
        if not path.is_file():
            raise ConfigError(f"{self.folder} holds no experiment: it has no {path.name}.")
        if name is not None and not (path := self._plan_path(name)).is_file():
            require_known("title", name, sorted(p.stem for p in path.parent.glob("*.json")))
        try:
            return Plan.from_dict(_read_json(path))
        except Error:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise ConfigError(f"{path} is damaged. Run the experiment's command again.") from error

    def require_own_folder(self) -> None:
        """Refuse a folder in which the report would replace somebody else's files."""
        if (self.folder / "experiment.json").exists():
            with contextlib.suppress(OSError, json.JSONDecodeError, KeyError, TypeError):
                _read_json(self.folder / "experiment.json")
                return
        for name in ("experiment.json", "results.csv", "report.html", "tables", "figures"):
            if (self.folder / name).exists() and not (self.folder / "plans").is_dir():
                raise ConfigError(f"{self.folder / name} is not from an experiment: change out.")

    @contextlib.contextmanager
    def locked(self, waits: bool = False) -> Iterator[None]:
        """One experiment at a time. The system drops the lock when its process ends."""
        try:
            (self.folder / "runs").mkdir(parents=True, exist_ok=True)
            descriptor = os.open(self.folder / ".lock", os.O_WRONLY | os.O_CREAT, 0o666)
        except OSError as error:
            raise ConfigError(f"Cannot write to out={self.folder}: {error.strerror}.") from error
        try:
            while not _lock(descriptor):
                if not waits:
                    raise ConfigError(f"Another experiment is running in {self.folder}.")
                time.sleep(_LOCK_POLL_SECONDS)
            yield
        finally:
            os.close(descriptor)

    def write(self, path: Path, content: str | bytes) -> None:
        data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ConfigError(f"Cannot write {path}: {error.strerror}.") from error
        write_atomically(path, data)

    def _plan_path(self, name: str) -> Path:
        return self.folder / "plans" / (re.sub(r"[^\w.=-]", "_", name) + ".json")


def _lock(descriptor: int) -> bool:
    """False if another process has the lock."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        pass  # Some cluster file systems have no locks.
    return True


def _read_json(path: Path) -> dict[str, Any]:
    data = json.loads(path.read_bytes())
    if data["format"] != FORMAT:
        raise ConfigError(
            f"{path} has format {data['format']}, and this lsframework reads {FORMAT}. Upgrade it."
        )
    return data
