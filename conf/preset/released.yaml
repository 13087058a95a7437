# @package _global_
# LS-IQCQP, closer to the solver that its authors released. See docs/algorithm.md.
defaults:
  - override /scorers: progress
  - override /weighting: released
