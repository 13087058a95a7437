"""What several presolve plugins use."""
