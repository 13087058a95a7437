# The strategies of preset=best. They take turns, and each sits out where it does not apply.
spin_replicas: {}
weighted_descent: {}
metropolis: {}
