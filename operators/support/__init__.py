"""What several operators use. None of it is a plugin."""
