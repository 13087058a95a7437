# Objective value = -39
x0 0
x1 0
x2 -10
x3 0
x4 0
x5 -9
