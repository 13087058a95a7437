"""The built-in scoring functions and weighting schemes, one to a file."""
