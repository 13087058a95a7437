"""What an experiment is made of: its config, instances, contenders and results from elsewhere."""
