"""Fetching open data into a folder that is reused, and joining its tiles."""
