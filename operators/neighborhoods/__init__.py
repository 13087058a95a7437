"""The built-in neighbourhoods, which choose the variables of a sub-problem."""
