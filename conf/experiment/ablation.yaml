# What each operator adds: Table 3 of the paper. The first config is the baseline.
configs:
  default: []
  no_exp: [operators=no_exp]
  no_inc: [operators=no_inc]
  no_free: [operators=no_free]
seeds: [1]
time_limit: 300
reports: [quality, anytime, ablation, significance, profile]
