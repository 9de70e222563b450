"""Lab 2: the kriging mean, its band, and conditional paths."""
