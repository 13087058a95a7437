"""Checks a plugin on small generated models. docs/plugin-api.md lists the checks."""

from lsframework.testing.kit import check_plugin
from lsframework.testing.models import generated_models

__all__ = ["check_plugin", "generated_models"]
