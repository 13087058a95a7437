defaults:
  - along_rows

crossover: {}
