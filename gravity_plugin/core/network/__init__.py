"""Readings of relative gravimeters, adjusted to gravity at stations."""
