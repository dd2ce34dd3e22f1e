"""One Processing algorithm a file. What several of them share is in `common`."""

from .bouguer import Bouguer
from .compare import Compare
from .example import Example
from .freeair import FreeAir
from .gaussian import Gaussian
from .grid import GridPoints
from .interface import Interface
from .isostatic import Isostatic
from .modelgrid import ModelGrid
from .modelpoints import ModelPoints
from .mohoparker import MohoParker
from .mohovmm import MohoVmm
from .spectrum import PowerSpectrum
from .sphericalbouguer import SphericalBouguer
from .terrain import Terrain

ALGORITHMS = (
    Bouguer,
    FreeAir,
    Terrain,
    SphericalBouguer,
    Isostatic,
    Gaussian,
    PowerSpectrum,
    ModelPoints,
    ModelGrid,
    GridPoints,
    Compare,
    MohoParker,
    MohoVmm,
    Interface,
    Example,
)
