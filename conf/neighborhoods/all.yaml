defaults:
  - along_rows

relaxation_guided: {}
crossover: {}
