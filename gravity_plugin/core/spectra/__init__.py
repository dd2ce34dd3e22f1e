"""Filters and spectra of scattered points."""
