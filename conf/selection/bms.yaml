# Best from Multiple Selections.
bms:
  t: 100
