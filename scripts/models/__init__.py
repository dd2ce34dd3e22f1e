"""The ready-made models, as code."""
