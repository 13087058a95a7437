# For configs without a large-neighbourhood search.
{}
