"""What several neighbourhoods use."""
