"""The masses that compensate the topography."""
