# How much the result depends on the seed.
configs:
  default: []
seeds: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
time_limit: 10
reports: [quality, anytime, stability]
