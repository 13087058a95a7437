# Bars the reverse of each move, as in the authors' released solver.
reversal:
  min_tenure: 3
  max_tenure: 12
