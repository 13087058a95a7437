"""What several strategies use. None of it is a plugin."""
