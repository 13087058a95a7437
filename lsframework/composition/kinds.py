"""The base class of each kind of plugin."""

from __future__ import annotations

import dataclasses
from typing import Any, ClassVar, dataclass_transform

from lsframework.composition.diagnosis import place_of, plugin_error
from lsframework.native.annotations import annotations_of
from lsframework.native.record import Record


def parameter(default: Any, *, minimum: float | None = None, maximum: float | None = None) -> Any:
    """A parameter with a range. Without one, `name: int = 3` is enough."""
    return dataclasses.field(default=default, metadata={"minimum": minimum, "maximum": maximum})


@dataclass_transform(kw_only_default=True)
class Plugin(Record):
    """Base of all plugins. Annotated class attributes with a default are its parameters."""

    #: The config group that plugins of this kind belong to.
    group: ClassVar[str]
    #: Hooks that some plugin of the run must implement for this one to work.
    needs: ClassVar[tuple[str, ...]] = ()
    #: True runs it beside the plugins that it would otherwise replace.
    beside: ClassVar[bool] = False
    #: The numbers on `self` that `Result.counters` reports, summed over the threads.
    published: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        if "__init__" in vars(cls):
            raise plugin_error(
                f"Plugin {cls.__name__} cannot have an __init__. Declare a parameter as "
                "`size: int = 3` in the class, and create scratch state in the setup hook.",
                place_of(vars(cls)["__init__"]),
            )
        annotations = annotations_of(cls)
        for name, inherited in getattr(cls, "__dataclass_fields__", {}).items():
            default = vars(cls).get(name, inherited)
            if inherited in dataclasses.fields(cls) and not isinstance(default, dataclasses.Field):  # type: ignore[arg-type]
                # A new default for a parent's parameter, which keeps its type and range.
                annotations.setdefault(name, inherited.type)
                setattr(cls, name, dataclasses.field(default=default, metadata=inherited.metadata))
        cls.__annotations__ = annotations
        for name in annotations:
            if not hasattr(cls, name):
                # Declared without a default: scratch state that `setup` creates.
                setattr(cls, name, dataclasses.field(init=False, repr=False))
        dataclasses.dataclass(cls, kw_only=True, eq=False)


class Operator(Plugin):
    """Offers moves."""

    group = "operators"
    #: Promises that `moves_for_variable` depends only on the variable's surroundings.
    local: ClassVar[bool] = False


class Scorer(Plugin):
    """Rates moves."""

    group = "scorers"


class Weighting(Plugin):
    """Changes the weights when the search stalls."""

    group = "weighting"


class Strategy(Plugin):
    """Makes the steps of one mode, or of both."""

    group = "strategies"
    #: True: it ends its turns itself, with `state.pass_turn()`. False: the schedule interrupts it.
    passes_turns: ClassVar[bool | None] = None


class Selection(Plugin):
    """Picks among the operators' moves."""

    group = "selection"


class Tabu(Plugin):
    """Bars moves."""

    group = "tabu"


class Schedule(Plugin):
    """Shares the effort among strategies."""

    group = "schedule"


class Neighborhood(Plugin):
    """Picks the variables of a sub-problem."""

    group = "neighborhoods"


class Start(Plugin):
    """Builds the first point."""

    group = "start"


class Presolve(Plugin):
    """Turns the problem into an easier one."""

    group = "presolve"
