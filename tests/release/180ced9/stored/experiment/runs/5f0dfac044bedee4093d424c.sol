# Objective value = 1674
x0 1
x1 0
x2 0
x3 0
x4 1
x5 0
x6 1
x7 1
x8 1
x9 0
x10 1
x11 0
x12 1
x13 1
