"""The Processing algorithms: a folder for each group of the toolbox, and a file named after each algorithm's id.

A folder's other files are steps that its algorithms share. `common` is the framework that all of them use.
"""

from .airborne.collocation import Collocation
from .airborne.covariance import EmpiricalCovariance
from .airborne.crossovers import CrossoverDifferences
from .airborne.eotvos import Eotvos
from .airborne.levellines import LevelLines
from .airborne.poisson import Poisson
from .airborne.thinlines import ThinLines
from .anomalies.bouguer import Bouguer
from .anomalies.density import Density
from .anomalies.freeair import FreeAir
from .anomalies.isostatic import Isostatic
from .anomalies.masslayer import MassLayer
from .anomalies.rtm import ResidualTerrain
from .anomalies.sphericalbouguer import SphericalBouguer
from .anomalies.terrain import Terrain
from .anomalies.terraingrid import TerrainGrid
from .fieldwork.adjustsurvey import AdjustSurvey
from .fieldwork.importgravimeter import ImportGravimeter
from .global_models.modelgrid import ModelGrid
from .global_models.modelpoints import ModelPoints
from .grids.compare import Compare
from .grids.continuegrid import ContinueGrid
from .grids.gaussian import Gaussian
from .grids.grid import GridPoints
from .grids.gridfilter import GridFilter
from .grids.gridspectrum import GridSpectrum
from .grids.spectrum import PowerSpectrum
from .grids.trend import PolynomialTrend
from .importing.example import Example
from .importing.getdem import GetDem
from .importing.getmodel import GetModel
from .importing.importgrid import ImportGrid
from .importing.importtable import ImportTable
from .moho.interface import Interface
from .moho.mohoparker import MohoParker
from .moho.mohoregion import MohoRegion
from .moho.mohovmm import MohoVmm

ALGORITHMS = (
    Bouguer,
    FreeAir,
    Terrain,
    TerrainGrid,
    SphericalBouguer,
    Isostatic,
    MassLayer,
    Gaussian,
    PowerSpectrum,
    ModelPoints,
    ModelGrid,
    GridPoints,
    Compare,
    MohoRegion,
    MohoParker,
    MohoVmm,
    Interface,
    ResidualTerrain,
    Collocation,
    Poisson,
    EmpiricalCovariance,
    ThinLines,
    Eotvos,
    CrossoverDifferences,
    LevelLines,
    ContinueGrid,
    GridFilter,
    PolynomialTrend,
    GridSpectrum,
    ImportGravimeter,
    AdjustSurvey,
    Density,
    ImportTable,
    ImportGrid,
    GetDem,
    GetModel,
    Example,
)
