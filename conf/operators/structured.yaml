# The operators of preset=best: one for any model, five for common structures.
repair_chain: {}
group_relabel: {}
group_exchange: {}
group_cascade: {}
triangle_star: {}
knapsack_exchange: {}
