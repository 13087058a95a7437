# The scores as printed: one for infeasible points, one for feasible ones.
count: {}
magnitude: {}
