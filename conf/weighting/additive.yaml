# The paper's weighting scheme.
additive:
  zeta: 100
