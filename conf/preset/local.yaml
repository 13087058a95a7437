# @package _global_
# preset=best without its exact solver. See docs/best.md.
defaults:
  - override /presolve: all
  - override /start: greedy
  - override /operators: structured
  - override /scorers: penalized
  - override /weighting: oscillating
  - override /strategies: local
  - override /neighborhoods: with_crossover
