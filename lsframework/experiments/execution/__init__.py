"""Makes an experiment's missing runs, in worker processes or on a cluster."""
