"""Hook specifications, finding plugins, and the Hydra config that picks them."""
