"""Speed and memory, as ratios to a rival in the same run."""
