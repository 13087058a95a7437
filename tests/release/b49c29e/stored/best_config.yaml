instance: null
time_limit: 10.0
max_steps: null
target: null
seed: 1
threads: 1
initial: null
solution: null
trace: null
plot: null
plugins: []
beside: []
json: false
jit: true
debug: false
limits: {}
operators:
  repair_chain:
    max_length: 60
    max_candidates: 32
    following: 0.7
  group_relabel: {}
  group_exchange: {}
  group_cascade:
    max_length: 40
  triangle_star:
    second_item: 0.25
  knapsack_exchange:
    core_size: 48
neighborhoods:
  connected:
    jump: 0.0
  scattered:
    jump: 1.0
  relaxation_guided: {}
scorers:
  penalized: {}
weighting:
  oscillating:
    growth: 0.03
    decay: 0.01
    floor: 0.3
strategies:
  spin_replicas:
    hot: 0.8
    cold: 0.1
    shrink: 0.5
    memory: 24
    extra_sweeps: 10
  dual_pricing:
    memory: 0.5
    first_sweeps: 1000
  metropolis:
    hot: 0.4
    cold: 0.8
    growth: 1.1
    reheats: 0.3
    pricing: 0.97
  enumeration:
    max_points: 2000000
  row_weighting:
    tenure: 3
    pricing: 30.0
  propagation:
    first_work: 1000000
  large_neighborhoods:
    delay: 25000000
    first_work: 25000000
  linearization:
    first_work: 40000000
selection: {}
tabu: {}
schedule:
  shares:
    leader_share: 12.0
    patience: 150000000.0
    turn_effort: 100000
start: {}
presolve:
  penalties:
    max_terms: 3000000
    min_variables: 21
  dependents:
    max_terms: 3000000
    max_rounds: 10
    max_fill: 4
    linearized_share: 0.67
  tightening:
    max_terms: 3000000
    max_rounds: 30
