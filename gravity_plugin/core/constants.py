"""Physical constants and the factors between SI and the units that users see."""

from datetime import datetime
from types import GenericAlias
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray
else:

    class NDArray:
        """numpy has this only from 1.21 on."""

        def __class_getitem__(cls, kind: type) -> GenericAlias:
            return GenericAlias(np.ndarray, (Any, kind))


G = 6.6743e-11
EARTH_RADIUS = 6_371_000.0
MGAL = 1e-5
KM = 1000.0
HOUR = 3600.0
#: Times are seconds after this.
EPOCH = datetime(2000, 1, 1)
FOOT = 0.3048
US_SURVEY_FOOT = 1200 / 3937

ROCK_DENSITY = 2670.0
WATER_DENSITY = 1030.0
LAKE_DENSITY = 1000.0
ICE_DENSITY = 917.0
HAYFORD_RADIUS = 166_735.0

Array = NDArray[Any]
Mask = NDArray[np.bool_]
Indices = NDArray[Any]
#: A mask with eight cells in a byte, as `np.packbits` gives it.
Bits = NDArray[np.uint8]
#: An array with named fields, and one element of it.
RecordArray = NDArray[np.void]
Record = np.void
