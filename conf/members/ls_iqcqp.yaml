# The default algorithm with all its parts, to take turns with the strategies of a preset.
ls_iqcqp:
  strategies: two_mode
  operators: all
  scorers: paper
  weighting: additive
  selection: bms
  tabu: reversal
