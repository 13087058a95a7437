"""`experiment=tune`: searches a config's parameters and switches."""
