"""`jump_to(state, values)`, for copies of built-in strategies that import it."""

from lsframework.plugin import State

jump_to = State.jump_to
