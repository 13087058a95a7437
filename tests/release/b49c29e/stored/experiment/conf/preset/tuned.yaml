# @package _global_
# Found by experiment=tune. Its report says if it is better.
defaults:
- override /operators: null
- override /neighborhoods: null
- override /scorers: null
- override /weighting: null
- override /strategies: null
- override /selection: null
- override /tabu: null
- override /schedule: null
- override /start: null
- override /presolve: null
operators:
  sat: {}
  exp: {}
  inc: {}
  free: {}
neighborhoods: {}
scorers:
  count: {}
  magnitude: {}
weighting:
  additive:
    zeta: 100.0
    feasibility_first: false
strategies:
  satisfying:
    stall_draws: 1
  optimization:
    stall_draws: 1
selection:
  bms:
    t: 100
    random_moves: 20
tabu:
  reversal:
    min_tenure: 3
    max_tenure: 12
schedule:
  shares:
    leader_share: 12.0
    patience: 150000000.0
    turn_effort: 100000
start: {}
presolve: {}
