# The four operators of LS-IQCQP.
sat: {}
exp: {}
inc: {}
free: {}
