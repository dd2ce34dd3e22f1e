"""One Processing algorithm a file. What several of them share is in `common`."""

from .bouguer import Bouguer
from .example import Example
from .freeair import FreeAir
from .gaussian import Gaussian
from .isostatic import Isostatic
from .spectrum import PowerSpectrum
from .sphericalbouguer import SphericalBouguer
from .terrain import Terrain

ALGORITHMS = (Bouguer, FreeAir, Terrain, SphericalBouguer, Isostatic, Gaussian, PowerSpectrum, Example)
