"""The outside solvers that come with lsframework. Only their entry points import them."""
