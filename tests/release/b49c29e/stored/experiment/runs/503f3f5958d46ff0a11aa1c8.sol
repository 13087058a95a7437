# Objective value = -144
x0 0
x1 0
x2 -10
x3 2
x4 1
x5 -9
