# Objective value = 12.710482073831372
flow 4.5
batch 0
p 0.570160691277124
q 1
r 0
u 0
v 1
open 1
