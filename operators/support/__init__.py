"""What the built-in operators share. None of it is a plugin."""
