"""Grids, filters and spectra. Other groups lay out their rasters with `lattices` too."""
