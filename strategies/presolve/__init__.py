"""The built-in presolve plugins, each a file or a folder."""
