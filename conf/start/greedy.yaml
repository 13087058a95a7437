# A pass that repairs the rows of a huge linear model. Other models start as in the paper.
greedy: {}
