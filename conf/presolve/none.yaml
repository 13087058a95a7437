# The search gets the problem as it is.
{}
