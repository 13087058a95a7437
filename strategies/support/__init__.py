"""What the built-in strategies share. None of it is a plugin."""
