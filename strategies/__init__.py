"""The built-in mode strategies, move selection and tabu, one to a file."""
