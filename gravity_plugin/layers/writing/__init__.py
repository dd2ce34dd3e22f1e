"""From arrays to layers and files, which are put in place only when a run has succeeded."""
