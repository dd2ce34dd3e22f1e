"""Stage 1: which part of which DEM counts, where its cells lie, and what heights they have."""
