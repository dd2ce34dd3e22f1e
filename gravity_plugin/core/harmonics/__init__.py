"""Global models in spherical harmonics."""
