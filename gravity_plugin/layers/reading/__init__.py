"""From layers and files to arrays, with units and datums settled."""
