# Bars the reverse of a greedy step, as in the authors' released solver.
reversal:
  min_tenure: 3
  max_tenure: 12
