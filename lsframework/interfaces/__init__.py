"""lsframework as a solver of dimod, Pyomo and CVXPY. See docs/interfaces.md."""
