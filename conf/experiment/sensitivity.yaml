# How much the result depends on the sample size t and the weight limit zeta.
# The first value of each key is the baseline: the setting of the paper.
configs:
  default: []
grid:
  selection.bms.t: [100, 20, 500]
  weighting.additive.zeta: [100, 20, 500]
seeds: [1]
time_limit: 10
reports: [sensitivity, anytime, significance]
