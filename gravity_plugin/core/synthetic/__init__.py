"""Made-up data for a first try."""
