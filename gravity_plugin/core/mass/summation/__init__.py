"""Stage 3: traversing the tree for each station, and evaluating the nodes that it accepts."""
