"""The shares of a run's memory budget."""

#: Blocks of heights from the first reading, which spare a second.
FOR_HEIGHTS = 0.15
#: The nodes of 16 × 16 cells, which stations open up to some 500 cells away.
FOR_BOUGHS = 0.45
#: All below those, for the blocks that stations stand in or beside.
FOR_DETAIL = 0.2
#: On top of the budget: the blocks of files that GDAL holds.
FOR_GDAL = 0.15
#: What every block within the radius needs all the time. If it takes more than the rest, the boughs get less.
MOST_FOR_CROWN = 0.55

BYTES_OF_HEIGHTS = 350_000
BYTES_IN_CROWN = 2_000
