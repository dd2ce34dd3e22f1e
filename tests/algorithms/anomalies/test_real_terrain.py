"""Real DEMs, against an independent integration and against published corrections."""

import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage

from ...support.oracles import surface_correction
from ...support.running import run
from ...support.shared import shared, shared_table


def stations_of(make, table, *fields):
    return make.points(table["longitude"], table["latitude"], **{name: table[name] for name in ("height", *fields)})


@pytest.mark.parametrize(
    ("field", "radius", "dems", "tolerance"),
    [("topo_eff_5km", 5000, ["dem-30m.tif"], 0.005), ("topo_eff", 166735, ["dem-30s.nc", "dem-30m.tif"], 0.01)],
)
def test_tujunga(make, field, radius, dems, tolerance):
    table = shared_table("reference/tujunga.csv")
    dems = [shared(f"data/tujunga/{name}") for name in dems]
    result = run("terrain", INPUT=stations_of(make, table), DEMS=dems, RADIUS=radius, INNER_ZONE=1)
    print("largest error, mGal:", abs(result["topo_eff"] - table[field]).max())
    assert result["topo_eff"] == pytest.approx(table[field], abs=tolerance)
    assert result["dem_diff"] == pytest.approx(table["above_dem"])
    assert (result["dem_cover"] == 1).all()


def test_south_africa(make):
    table = shared_table("reference/south-africa.csv")
    dems = [shared("data/south-africa/topography.nc"), shared("data/global/topography-10m.nc")]
    settings = {"DEMS": dems, "STATION_TYPE": 2, "ATMOSPHERE": False, "INNER_ZONE": 1}
    result = run("bouguer", INPUT=stations_of(make, table, "gravity"), **settings)
    for field, tolerance in (("free_air", 0.001), ("topo_eff", 0.02), ("bouguer", 0.02)):
        print(field, "largest error, mGal:", abs(result[field] - table[field]).max())
        assert result[field] == pytest.approx(table[field], abs=tolerance)


@pytest.mark.parametrize("on_centres", [True, False])
def test_fitting_recovers_30_m_terrain_from_90_m_means(make, on_centres):
    dataset = gdal.Open(shared("data/tujunga/dem-30m.tif"))
    fine, (west, _, _, north, _, _) = dataset.ReadAsArray()[:642].astype(float), dataset.GetGeoTransform()
    coarse = make.raster(fine.reshape(214, 3, 399, 3).mean(axis=(1, 3)), (west, 90, 0, north, 0, -90), "EPSG:32611")
    random = np.random.default_rng(0)
    rows, columns = (random.uniform(75, size - 75, 240) for size in fine.shape)
    rows, columns = (np.round(rows), np.round(columns)) if on_centres else (rows, columns)
    heights = ndimage.map_coordinates(fine, [rows, columns], order=1)

    def true_correction(row, column, height):
        def surface(east, northward):
            return ndimage.map_coordinates(fine, [row - northward * 0.9997 / 30, column + east * 0.9997 / 30], order=1)

        return 2670 * surface_correction(surface, height, 2000)

    truth = np.array([true_correction(*station) for station in zip(rows, columns, heights)])
    stations = make.points(west + (columns + 0.5) * 30, north - (rows + 0.5) * 30, "EPSG:32611", height=heights)
    fitted, flat = (
        run("terrain", INPUT=stations, DEMS=[coarse], RADIUS=2000, INNER_ZONE=zone)["terr_corr"] - truth
        for zone in (0, 1)
    )
    fitted_rms, flat_rms = np.sqrt(np.mean(fitted**2)), np.sqrt(np.mean(flat**2))
    print(f"truth {truth.mean():.2f}; fitted RMS {fitted_rms:.3f}, mean {fitted.mean():.3f}; flat RMS {flat_rms:.3f}")
    assert fitted_rms <= 0.2
    assert fitted_rms <= flat_rms / 4


def test_clear_lake_published_corrections(make):
    table = shared_table("data/clear-lake/stations.csv")
    table = table[table["latWGS84"] < 38.8]
    stations = make.points(table["lonWGS84"], table["latWGS84"], height=table["zWGS84"] + 30.2)
    dems = [shared("data/clear-lake/dem-30s.nc"), shared("data/global/topography-10m.nc")]
    difference = run("terrain", INPUT=stations, DEMS=dems)["terr_corr"] - table["TTC"]
    print(f"{len(difference)} stations: {difference.mean():.3f} ± {difference.std():.3f} mGal")
    assert abs(difference.mean()) <= 0.9
    assert difference.std() <= 0.8
