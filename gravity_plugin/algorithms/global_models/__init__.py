"""Global models: synthesis of spherical harmonics, at points and on grids."""
