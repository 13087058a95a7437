# Configs beside outside solvers: Tables 1 and 2 of the paper, and its plot of solving times.
configs:
  default: []
solvers: [gurobi_exact, gurobi_heuristic, scip, cplex, dwave]
seeds: [1]
time_limit: [10, 60, 300]
reports: [quality, anytime, wins, significance, profile, times, records]
