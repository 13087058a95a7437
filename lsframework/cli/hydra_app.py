"""A command with hydra keys runs as a Hydra app, with its launchers, sweepers and folders."""

from __future__ import annotations

import contextlib
import math
import os
import sys
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml
from hydra import version
from hydra._internal.hydra import Hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from lsframework.cli.job import Finished, solve_job, with_numbered_outputs
from lsframework.cli.signals import Signals
from lsframework.cli.sweep import summarize
from lsframework.composition.hydra_loader import Loader
from lsframework.errors import ConfigError, Error
from lsframework.formats.files import write_atomically

# A process id could recur on another node.
_THIS_PROCESS = uuid.uuid4()


class Objective(float):
    """What a job returns: a number to a sweeper, and the whole result to the summary."""

    finished: Finished


class JobFailed(Exception):
    finished: Finished


class Task:
    """The function of each job. Launchers pickle it."""

    def __init__(self, loader: Loader, is_sweep: bool) -> None:
        self._loader, self._is_sweep, self._home = loader, is_sweep, _THIS_PROCESS
        self.jobs: dict[int, Finished] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"jobs": {}}

    def __call__(self, _: object) -> Objective:
        node: Any = HydraConfig.get()
        words: Any = OmegaConf.to_container(node.overrides.task)
        config, number = self._loader.job_config(words), node.job.num if self._is_sweep else 0
        if self._is_sweep:
            config = with_numbered_outputs(config, number)
        # Elsewhere, signals are the launcher's business: submitit requeues a job by them.
        is_home = self._home == _THIS_PROCESS
        with Signals() if is_home else contextlib.nullcontext(Signals()) as signals:
            finished = solve_job(words, config, signals, quiet=self._is_sweep, recorded=True)
        self.jobs[number] = finished
        if finished.result:
            record = Path(node.runtime.output_dir, "result.json")
            write_atomically(record, f"{finished.as_json()}\n".encode())
        if signals.received:
            raise KeyboardInterrupt
        if finished.error is not None:
            failure = JobFailed(finished.error)
            failure.finished = finished
            raise failure
        worst = math.inf if finished.sense == "min" else -math.inf
        objective = Objective(worst if finished.objective is None else finished.objective)
        objective.finished = finished
        return objective


def run(loader: Loader, config_name: str, is_sweep: bool, signals: Signals) -> int:
    app, task = _app(loader), Task(loader, is_sweep)
    signals.stop_search = _interrupt
    try:
        with _explained(), contextlib.suppress(JobFailed):
            if is_sweep:
                # Hydra logs to stdout, which is for the table or the JSON lines.
                with contextlib.redirect_stdout(sys.stderr), _noting(task.jobs):
                    app.multirun(config_name, task, loader.arguments)
            else:
                app.run(config_name, task, loader.arguments)
    except KeyboardInterrupt:
        if signals.received:  # Else it came during a search, which has a result.
            raise
    finally:
        for _, job in sorted(task.jobs.items()):
            job.print_json()
        if is_sweep:
            summarize(task.jobs)
    return max((job.exit_status for job in task.jobs.values()), default=0)


def print_hydra_config(loader: Loader, config_name: str) -> None:
    with _explained():
        app = _app(loader)
        tree = app.compose_config(config_name, loader.arguments, RunMode.MULTIRUN)
        print(OmegaConf.to_yaml(app.get_sanitized_hydra_cfg(tree)), end="")


def _app(loader: Loader) -> Hydra:
    version.setbase("1.3")
    return Hydra("lsframework", loader)


@contextlib.contextmanager
def _noting(jobs: dict[int, Finished]) -> Iterator[None]:
    """Notes what any launcher returns: sweepers keep both their launcher and its results."""
    plugins: Any = Plugins.instance()
    make = plugins.instantiate_launcher
    plugins.instantiate_launcher = lambda *parts, **named: _Noting(make(*parts, **named), jobs)
    try:
        yield
    finally:
        del plugins.instantiate_launcher


class _Noting:
    """Stands in front of a launcher."""

    def __init__(self, launcher: Any, jobs: dict[int, Finished]) -> None:
        self._launcher, self._jobs = launcher, jobs

    def __getattr__(self, name: str) -> Any:
        return getattr(self._launcher, name)

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> Any:
        returns = self._launcher.launch(job_overrides, initial_job_idx)
        for number, job in enumerate(returns, initial_job_idx):
            # The public property would raise a failed job's error.
            value = vars(job)["_return_value"]
            if isinstance(value, Objective | JobFailed):
                self._jobs[number] = value.finished
            if isinstance(value, Objective):
                job.return_value = float(value)  # A sweeper could not save a subclass as YAML.
        return returns


def _interrupt() -> None:
    raise KeyboardInterrupt


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    """One message for what Hydra, a launcher or a sweeper refuses, unless asked for all."""
    try:
        yield
    except (Error, MemoryError, BrokenPipeError):
        raise
    except Exception as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        text = (str(error) or str(error.__cause__)).partition("\nConfig search path")[0].strip()
        if "Could not find 'hydra/" in text:
            text += "\nLaunchers and sweepers are packages, such as hydra-joblib-launcher."
        elif not isinstance(error, HydraException | OmegaConfBaseException | yaml.YAMLError):
            text = f"{type(error).__name__}: {text}\nHYDRA_FULL_ERROR=1 shows the traceback."
        raise ConfigError(text) from error
