# Objective value = 773
x0 1
x1 0
x2 0
x3 1
x4 1
x5 0
x6 0
x7 0
x8 0
x9 0
x10 1
x11 1
x12 0
x13 1
