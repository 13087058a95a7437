# @package _global_
# The strategies of preset=local. They take turns, and each sits out where it does not apply.
# They pick their moves themselves.
defaults:
  - override /selection: "off"
  - override /tabu: "off"

strategies:
  spin_replicas: {}
  dual_pricing: {}
  metropolis: {}
  enumeration: {}
  row_weighting: {}
  row_counting: {}
  propagation: {}
