# The two presets beside the free solvers. Give instances=DIR, and table= for best known values.
configs:
  best: [preset=best]
  local: [preset=local]
solvers: [scip, highs, cpsat, localmip, dwave, dwave_tabu]
seeds: [1]
time_limit: 10
reports: [peers, quality, anytime, significance, records]
