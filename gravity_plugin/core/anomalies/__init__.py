"""Normal gravity and the reductions that need no DEM."""
