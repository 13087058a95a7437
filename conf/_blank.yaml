# No group has an option here, so that a member can read one option's file by itself.
defaults:
  - operators: null
  - scorers: null
  - weighting: null
  - selection: null
  - tabu: null
  - strategies: null
  - schedule: null
  - neighborhoods: null
  - start: null
  - presolve: null
  - members: null
