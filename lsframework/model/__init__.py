"""`Problem`, its exact evaluation, and the ways to build one."""
