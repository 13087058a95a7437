# The bare text of the paper.
{}
