"""Ice, the national standards and the far zone, against published values."""

import numpy as np
import pytest
from osgeo import gdal
from pyproj import Proj

from ...support.oracles import G, R
from ...support.running import run
from ...support.shared import shared, shared_table


@pytest.mark.parametrize(
    ("survey", "settings", "ours", "theirs"),
    [
        (
            "LooneyTunesValley_1930",
            {"HEIGHT_FIELD": "GRS80HTM", "GRAVITY_FIELD": "OBSGAAGD007MGAL", "HEIGHT_KIND": 1, "REDUCE_TO": 1},
            "bouguer_c",
            "SCBA267MGAL",
        ),
        (
            "NeverNeverLand_1904",
            {"HEIGHT_FIELD": "AHD", "GRAVITY_FIELD": "OBS_GRAV", "ELLIPSOID": 2, "ATMOSPHERE": False},
            "bouguer_s",
            "BA_SIMPLE",
        ),
    ],
)
def test_australia(provider, survey, settings, ours, theirs):
    table = run("importtable", INPUT=shared(f"data/australia/Example_Gravity_{survey}.dat")).table()
    result = run("freeair", INPUT=table, **settings)
    print("largest difference, mGal:", abs(result[ours] - result[theirs]).max())
    assert (result[ours], result.warnings) == (pytest.approx(result[theirs], abs=0.01), "")


def prism_tops(east, north, up, half):
    """The attraction of upright square prisms of unit density, but for a constant that their bottoms cancel."""
    total = 0
    for a, b in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        u, v = east + a * half, north + b * half
        length = np.sqrt(u**2 + v**2 + up**2)
        total += (
            a * b * (u * np.log(v + length) + v * np.log(u + length) - abs(up) * np.arctan2(u * v, abs(up) * length))
        )
    return G * total


@pytest.mark.slow
def test_thwaites(make):
    """The authors' prisms are on a plane, in the map's metres. Put on the Earth, they must give our values."""
    group = gdal.OpenEx(shared("data/thwaites/xr_2000.nc"), gdal.OF_MULTIDIM_RASTER).GetRootGroup()
    x, y, surface, ice, bed = (
        group.OpenMDArray(name).ReadAsArray() for name in ["x", "y", "surface", "thickness", "bed"]
    )
    table = shared_table("data/thwaites/grav_leveled_2000.csv")
    table = table[table["boug_std"] < 1e-9][::141]
    dem, thickness, floor = (
        make.raster(each, (x[0] - 1000, 2000, 0, y[0] - 1000, 0, 2000), "EPSG:3031") for each in (surface, ice, bed)
    )
    stations = make.points(table["x"], table["y"], "EPSG:3031", height=table["height"])
    settings = {"WATER_DENSITY": 1027, "STATION_TYPE": 1, "INNER_ZONE": 1, "GAPS": 1, "RADIUS": 500_000}
    ours = run("terrain", INPUT=stations, DEMS=[dem], ICE_THICKNESS=thickness, BED=floor, **settings)["topo_eff"]

    (x, y), polar = np.meshgrid(x, y), Proj("+proj=stere +lat_0=-90 +lat_ts=-71 +ellps=WGS84")
    scale = polar.get_factors(*polar(x, y, inverse=True)).parallel_scale
    steps = [(bed, 2670 - 1027), (surface - ice, 1027 - 917), (surface, 917), (0 * bed, -2670)]
    curved = []
    for row in table:
        east, north = x - row["x"], y - row["y"]
        mean = (scale + scale.flat[np.argmin(east**2 + north**2)]) / 2
        east, north = east / mean, north / mean
        level = row["height"] + (east**2 + north**2) / 2 / R
        tops = sum(step * prism_tops(east, north, top - level, 1000 / mean) for top, step in steps)
        curved.append((tops * (mean / scale) ** 2).sum())
    print("from the published:", np.mean(ours - table["te_mean"]), "from the curved:", abs(ours - curved).max())
    assert ours == pytest.approx(table["te_mean"], abs=1.2)
    assert ours == pytest.approx(curved, abs=0.05)


def test_clear_lake(make):
    table, dem = shared_table("data/clear-lake/stations.csv"), make.path(".tif")
    gdal.Translate(dem, shared("data/clear-lake/dem-30s.nc"), noData=0, outputSRS="EPSG:4326")
    stations = make.points(table["lonWGS84"], table["latWGS84"], height=table["zWGS84"] + 30.2, bouguer=table["CBA"])
    dems = [dem, shared("data/global/topography-10m.nc")]
    result = run("isostatic", INPUT=stations, DEMS=dems, CRUST_KM=25, CONTRAST=400, FAR_ZONE=True)
    difference = result["airy"] - table["ISO"]
    print("difference, mGal:", difference.mean(), "±", difference.std())
    assert difference.std() <= 1
