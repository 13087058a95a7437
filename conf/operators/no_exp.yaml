# Without the inequality exploration move.
sat: {}
inc: {}
free: {}
