"""Field survey: gravimeter files, and the adjustment of their readings."""
