"""Lab 4: a nugget, and maximum likelihood."""
