# Part credit for a row that comes closer, as in the authors' released solver.
progress: {}
magnitude: {}
