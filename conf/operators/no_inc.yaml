# Without the equality incremental move.
sat: {}
exp: {}
free: {}
