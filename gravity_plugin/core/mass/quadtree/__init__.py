"""Stage 2: the nodes of the tree, and their moments."""
