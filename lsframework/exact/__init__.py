"""SCIP and HiGHS, as the rest of the framework uses them."""
