# Additive weighting with probabilistic smoothing.
paws: {}
