# Objective value = -1019
x0 6
x1 6
x2 9
x3 0
x4 -5
x5 -1
x6 1
x7 3
