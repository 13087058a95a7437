# All weights stay at 1.
{}
