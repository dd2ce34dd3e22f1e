"""One Processing algorithm a file. What several of them share is in `common`."""

from .adjustsurvey import AdjustSurvey
from .bouguer import Bouguer
from .collocation import Collocation
from .compare import Compare
from .continuegrid import ContinueGrid
from .covariance import EmpiricalCovariance
from .density import Density
from .eotvos import Eotvos
from .example import Example
from .freeair import FreeAir
from .gaussian import Gaussian
from .grid import GridPoints
from .gridfilter import GridFilter
from .importgravimeter import ImportGravimeter
from .importgrid import ImportGrid
from .importtable import ImportTable
from .interface import Interface
from .isostatic import Isostatic
from .modelgrid import ModelGrid
from .modelpoints import ModelPoints
from .mohoparker import MohoParker
from .mohovmm import MohoVmm
from .poisson import Poisson
from .rtm import ResidualTerrain
from .spectrum import PowerSpectrum
from .sphericalbouguer import SphericalBouguer
from .terrain import Terrain
from .terraingrid import TerrainGrid
from .thinlines import ThinLines

ALGORITHMS = (
    Bouguer,
    FreeAir,
    Terrain,
    TerrainGrid,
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
    ResidualTerrain,
    Collocation,
    Poisson,
    EmpiricalCovariance,
    ThinLines,
    Eotvos,
    ContinueGrid,
    GridFilter,
    ImportGravimeter,
    AdjustSurvey,
    Density,
    ImportTable,
    ImportGrid,
    Example,
)
