# The strategies of preset=best. They take turns, and each sits out where it does not apply.
spin_replicas: {}
dual_pricing: {}
weighted_descent: {}
metropolis: {}
