"""The search state, the compiled loop and what drives it. Plugins see it as `State`."""
