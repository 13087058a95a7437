"""Turns plain Python objects and functions into cached machine code. Internal."""
