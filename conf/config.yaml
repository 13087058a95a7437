# LS-IQCQP. Each plugin group maps plugin names to their parameters.
defaults:
  - _self_
  - operators: all
  - scorers: paper
  - weighting: additive
  - selection: bms
  - tabu: reversal
  - strategies: two_mode
  - schedule: shares
  - neighborhoods: none
  - start: paper
  - presolve: none
  - members: null
  - preset: null

instance: null    # model file; the same as FILE
time_limit: 10    # seconds of search; null for no limit
max_steps: null   # steps of each thread
max_effort: null  # counted work of each thread; it replaces the default time_limit
target: null      # stop at this objective or better
max_gap: null     # stop at this relative gap to the bound; it needs preset=best
stall_limit: null # stop after this many seconds without progress
n_solutions: null # how many distinct solutions to keep; null for the best alone
seed: 1
threads: 1
initial: null     # .sol file to start from
solution: null    # .sol file to write
trace: null       # .csv file for every step
plot: null        # picture of the objective over time
plugins: []       # Python files with further plugins
beside: []        # plugins that join the others and replace none
json: false       # print one JSON object
jit: true         # false runs the plugins uncompiled, for a debugger
debug: false      # check the plugins at every step
limits: {}        # raises the readers' size limits
