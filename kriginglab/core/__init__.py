"""Reading inputs, warnings and factorisations. Nothing here knows of kriging."""
