"""The kriging equations. Start with `system`, the one linear system behind every model."""
