"""The depth of a density interface from gravity, and its gravity from its depth."""
