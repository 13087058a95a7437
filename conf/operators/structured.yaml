# The operators of preset=best: one for any model, three for common structures.
repair_chain: {}
group_relabel: {}
group_exchange: {}
triangle_star: {}
