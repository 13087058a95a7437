# Searches the parameters and switches of the first config. docs/tuning.md has the keys.
configs:
  untuned: []
trials: 40
seeds: [1]
time_limit: 1
reports: [quality, anytime, significance]
