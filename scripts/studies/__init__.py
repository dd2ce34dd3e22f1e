"""Studies on real data, whose results are pages of the docs."""
