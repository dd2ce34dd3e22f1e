"""The steps of importing a table of stations."""
