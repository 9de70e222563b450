"""Random fields: at any points, on grids, and as Karhunen-Loève expansions."""
