# What each piece of preset=best adds. benchmarks/small_models.py covers the enumeration.
configs:
  best: []
  no_chain: [operators.repair_chain=off]
  no_relabel: [operators.group_relabel=off]
  no_exchange: [operators.group_exchange=off]
  no_cascade: [operators.group_cascade=off]
  no_star: [operators.triangle_star=off]
  no_weighting: [weighting=none]
  no_replicas: [strategies.spin_replicas=off]
  no_merging: [strategies.spin_replicas.shrink=0]
  no_pricing: [strategies.dual_pricing=off]
overrides: [preset=best]
seeds: [1]
time_limit: 2
stop_at_best_known: true
reports: [quality, ablation, significance]
