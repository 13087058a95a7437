"""A run around its searches: presolve, threads, watchdog, incumbent, claims and result."""
