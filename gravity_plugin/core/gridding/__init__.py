"""Collocation of scattered values."""
