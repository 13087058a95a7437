# @package _global_
# The strategies of preset=best: those of preset=local, and an exact solver.
defaults:
  - local

strategies:
  large_neighborhoods: {}
  linearization: {}
