"""Gravity from one set of heights to another. The Earth is flat here, and places are (x, y, height) in metres."""
