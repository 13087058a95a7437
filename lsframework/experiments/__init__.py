"""Runs configs and outside solvers on sets of instances, and reports. See docs/experiments.md."""
