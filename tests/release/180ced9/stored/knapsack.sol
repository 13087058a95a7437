# Objective value = 23
a 1
b 0
n 3
