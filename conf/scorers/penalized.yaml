# The objective plus weighted violations, feasible or not.
penalized: {}
