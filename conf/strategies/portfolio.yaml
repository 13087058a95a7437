# @package _global_
# The strategies of preset=best: those of preset=local, and the exact solvers.
defaults:
  - local

strategies:
  relaxation: {}
  large_neighborhoods: {}
  linearization: {}
  branch_and_cut: {}
