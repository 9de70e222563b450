"""Lab 5: simple and universal kriging."""
