# Weights that keep the search on the border of the feasible region.
oscillating: {}
