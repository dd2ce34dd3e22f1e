"""Import and example: tables of stations, grid files, and synthetic data."""
