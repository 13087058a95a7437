"""The state, the compiled loop and the parts that plugins share. Plugins see it as `State`."""
