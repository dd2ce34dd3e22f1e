"""Moho: inversions for its depth, and the gravity of a density interface."""
