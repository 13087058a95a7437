# For strategies that pick their moves themselves.
{}
