"""Lab 1: correlation laws and random fields."""
