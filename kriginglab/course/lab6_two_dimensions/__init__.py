"""Lab 6: a map of real terrain."""
