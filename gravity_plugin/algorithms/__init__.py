"""One Processing algorithm a file. What several of them share is in `common`."""

from .bouguer import Bouguer
from .example import Example
from .freeair import FreeAir
from .terrain import Terrain

ALGORITHMS = (Bouguer, FreeAir, Terrain, Example)
