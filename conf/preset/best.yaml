# @package _global_
# The best solutions that this framework can find. See docs/best.md.
defaults:
  - override /presolve: all
  - override /start: greedy
  - override /operators: structured
  - override /scorers: penalized
  - override /weighting: oscillating
  - override /strategies: portfolio
  - override /neighborhoods: with_crossover
