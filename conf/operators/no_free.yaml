# Without the free move.
sat: {}
exp: {}
inc: {}
