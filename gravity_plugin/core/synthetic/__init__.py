"""Synthetic data for a first try."""
