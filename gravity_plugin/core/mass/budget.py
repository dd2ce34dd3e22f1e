"""The shares of a run's memory budget."""

#: Blocks of heights from the first reading, which spare a second.
FOR_HEIGHTS = 0.15
#: The coarse level: the nodes of 16 × 16 cells, which stations need up to some 500 cells away.
FOR_COARSE = 0.45
#: The fine levels, below those, for the blocks that stations stand in or beside.
FOR_FINE = 0.2
#: On top of the budget: the blocks of files that GDAL holds.
FOR_GDAL = 0.15
#: The upper levels, which are always held. If they take more than the rest, the coarse level gets less.
MOST_FOR_UPPER = 0.55

BYTES_OF_HEIGHTS = 350_000
BYTES_IN_UPPER = 2_000
