# The paper's rule needs no plugin: each variable starts at 0, or at the bound nearest to 0.
{}
