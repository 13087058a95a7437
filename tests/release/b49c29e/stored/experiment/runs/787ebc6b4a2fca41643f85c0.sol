# Objective value = 12
x0 1
x1 0
x2 0
x3 1
x4 1
x5 1
x6 0
x7 0
x8 1
x9 0
x10 0
x11 0
x12 0
x13 0
