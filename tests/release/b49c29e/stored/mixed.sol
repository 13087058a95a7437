# Objective value = 16
flow 4.5
batch 2
p 1
q 1
r 0
u 0
v 1
open 1
