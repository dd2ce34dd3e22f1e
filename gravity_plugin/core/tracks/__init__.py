"""Lines flown or sailed."""
