"""The child process that runs SCIP and HiGHS. It imports neither Numba nor the user's main module.

Work is counted in the units of `state.effort`, from the solvers' own counts, with factors fitted to
their running times.
"""
