# The weighting of preset=released: the objective has no weight until the first solution.
additive:
  zeta: 100
  feasibility_first: true
