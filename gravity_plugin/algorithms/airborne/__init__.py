"""Airborne and marine: survey lines, and their continuation to other heights."""
