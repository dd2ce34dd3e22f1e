"""Topography and sea water as layers of mass."""
