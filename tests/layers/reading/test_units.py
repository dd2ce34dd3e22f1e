"""Units and signs that files declare, or that names hint at, through every algorithm that reads them."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsVectorLayer

from ...support.fieldwork import fieldwork
from ...support.files import saved
from ...support.running import refusal, run
from ...support.site import JOBS, Site, taking, with_dems, with_rasters

US_FOOT = 1200 / 3937
IN_FEET, DOWNWARD = "EPSG:4326+6360", "EPSG:4326+5715"


def translated(site, path, suffix, **options):
    gdal.Translate(other := site.make.path(suffix), path, **options)
    return other


def only(site, kind, maker):
    """Return what makes one kind of the site's rasters in another way."""
    return lambda values: maker(values) if values is site.grids[kind] else site.raster(values)


@with_dems
def test_a_dem_that_declares_feet_or_depths(make, site, same, name):
    def mosaic(values):
        gdal.BuildVRT(path := make.path(".vrt"), [make.raster(values / 0.3048, site.transform, unit="ft")])
        return path

    def compound(values):
        return translated(site, site.raster(values / US_FOOT), ".vrt", outputSRS=IN_FEET)

    for maker, note in (
        (mosaic, "declared in feet"),
        (compound, "declared in US survey feet"),
        (lambda values: make.raster(-values, site.transform, DOWNWARD), "positive downward"),
    ):
        assert note in same(1e-3, raster=only(site, "dem", maker)).notes


@pytest.mark.parametrize("suffix", [".tif", ".img", ".nc", ".gpkg", ".asc", ".bil"])
def test_feet_in_any_format_give_the_slab_or_a_message(make, suffix):
    site = Site(make)
    feet = make.raster(np.full((160, 160), 1000.0), site.transform, IN_FEET)
    stations = make.points(-105, 38, height=1000 * US_FOOT)
    result = run("terrain", INPUT=stations, DEMS=[translated(site, feet, suffix)], RADIUS=3000)
    assert result["topo_eff"] == pytest.approx(32.41, abs=0.01) or "probably in feet" in result.warnings


def test_netcdf_with_positive_down_and_a_setting_that_overrides_a_unit(make):
    axes = {"lat": np.arange(41, 49, 0.1), "lon": np.arange(11, 19, 0.1)}
    aircraft = {"INPUT": make.points(15, 45, height=1000), "STATION_TYPE": 1}
    expected = run("terrain", **aircraft, DEMS=[make.netcdf(axes, {"z": np.full((80, 80), -200.0)})])["topo_eff"]
    depths = make.netcdf(axes, {"z": np.full((80, 80), 200.0)}, {"positive": "down"})
    assert run("terrain", **aircraft, DEMS=[depths])["topo_eff"] == expected < -13
    mislabelled = make.netcdf(axes, {"z": np.full((80, 80), -200.0)}, {"units": "ft"})
    overridden = run("terrain", **aircraft, DEMS=[mislabelled], DEM_UNIT=1)
    assert (overridden["topo_eff"], "as set" in overridden.notes) == (expected, True)
    assert (
        "suggest depths"
        in run("terrain", **aircraft, DEMS=[make.netcdf(axes, {"depth": np.full((80, 80), 200.0)})]).warnings
    )


def test_a_mosaic_of_feet_and_metres_is_refused(make, site):
    tiles = [make.raster(site.grids["dem"], site.transform, unit=unit) for unit in ("ft", "m")]
    gdal.BuildVRT(path := make.path(".vrt"), tiles)
    assert "declare different units" in refusal("terrain", INPUT=site.points(), DEMS=[path])


@pytest.mark.parametrize("name", ["mohoparker", "mohovmm", "continuegrid", "gridfilter"])
def test_gravity_in_another_unit(make, site, same, name):
    result = site.run(name, raster=lambda values: make.raster(values * 10, site.transform, unit="µm/s²"))
    assert site.values(name, result) == pytest.approx(site.found(name), abs=1e-4)
    assert "converted to mGal" in result.notes


def test_a_comparison_is_in_the_unit_of_its_first_raster(make, site):
    field = site.grids["field"]
    other = make.raster(field * 10, site.transform, unit="µm/s²")
    assert run("compare", INPUT=make.raster(field, site.transform, unit="mGal"), OTHER=other).outputs["RMS"] < 1e-6
    assert "seem to be in mGal" in site.run("compare", INPUT=other).warnings


@pytest.mark.parametrize("name", ["mohoparker", "mohovmm", "interface"])
def test_a_raster_of_another_quantity_is_refused(make, site, name):
    unit = "mGal" if name == "interface" else "m"
    parameters = site.parameters(name, raster=lambda values: make.raster(values, site.transform, unit=unit))
    assert "holds values in" in refusal(name, **parameters)


@pytest.mark.parametrize("name", ["interface", "isostatic"])
def test_depths_in_metres_or_as_heights(make, site, same, name):
    same(1e-3, raster=only(site, "depth", lambda values: make.raster(values * 1000, site.transform, unit="m")))
    same(1e-3, raster=only(site, "depth", lambda values: make.raster(values * -1000, site.transform, "EPSG:4326+5773")))


@pytest.mark.parametrize("name", ["mohoparker", "mohovmm"])
def test_sediments_in_metres(make, site, name):
    thickness = 0.2 + site.grids["field"] / 50
    expected = site.found(name, SEDIMENTS=site.raster(thickness))
    assert site.found(name, SEDIMENTS=make.raster(thickness * 1000, site.transform, unit="m")) == pytest.approx(
        expected
    )
    assert expected != pytest.approx(site.found(name))


@taking("HEIGHT_UNIT")
def test_z_in_feet_and_a_field_named_so(make, site, same, name):
    feet, key = site.columns["height"] / US_FOOT, JOBS[name].points[0]
    layer = QgsVectorLayer(saved(site.points(z=feet, height=feet, ElevFt=feet), make.path(".gpkg"), IN_FEET))
    # The CRS declares orthometric heights too, and this one algorithm takes ellipsoidal ones by default.
    more = {"HEIGHT_KIND": 2} if name == "modelpoints" else {}
    assert "declared in US survey feet" in same(1e-3, **{key: layer}, HEIGHT_FIELD=None, **more).notes
    named = site.points(ElevFt=feet)
    assert "its name says feet" in site.run(name, **{key: named}, HEIGHT_FIELD="ElevFt").warnings


def test_z_keeps_its_unit_through_a_chain(make, site):
    layer = saved(site.points(z=site.columns["height"] / US_FOOT), make.path(".gpkg"), IN_FEET)
    first = run("freeair", INPUT=layer, OUTPUT=make.path(".shp"))
    assert first["h_ortho"] == pytest.approx(site.columns["height"])
    assert run("freeair", INPUT=first.outputs["OUTPUT"])["free_air"] == pytest.approx(site.run("freeair")["free_air"])
    repeating = saved(
        site.points(z=(feet := site.columns["height"] / US_FOOT), height=feet), make.path(".gpkg"), IN_FEET
    )
    assert run("freeair", INPUT=repeating, HEIGHT_FIELD="height")["free_air"] == pytest.approx(first["free_air"])
    assert not run("freeair", INPUT=site.points(ElevFt=feet), HEIGHT_FIELD="ElevFt", HEIGHT_UNIT=2).warnings
    insisting = run("freeair", INPUT=layer, HEIGHT_UNIT=3)
    assert insisting["free_air"].min() > 500


@pytest.mark.parametrize(
    ("name", "key", "hinted"),
    [
        (name, "VALUE_FIELD", "faa_um_s2")
        for name, job in JOBS.items()
        if "VALUE_FIELD" in job.settings and name != "compare"
    ]
    + [("isostatic", "BOUGUER_FIELD", "bouguer (gu)"), ("mohoparker", "SEISMIC_FIELD", "moho_m")],
)
def test_a_name_that_hints_at_another_unit(site, name, key, hinted):
    points = site.points(**{hinted: site.columns[JOBS[name].settings[key]]})
    assert "its name says" in site.run(name, points=points, **{key: hinted}).warnings


def test_heights_of_readings(make):
    work = fieldwork()
    readings = work.layer(make, **{"height (ft)": 1000})
    readings.dataProvider().deleteAttributes([readings.fields().indexOf("height")])
    readings.updateFields()
    assert "its name says feet" in run("adjustsurvey", INPUT=readings, **work.base()).warnings
    result = run("adjustsurvey", INPUT=readings, HEIGHT_UNIT=1, **work.base())
    assert (result["height"], result.warnings) == (pytest.approx(304.8), "")


@with_rasters
def test_a_mask_and_open_options(make, site, name):
    def holed(values):
        values = values.copy()
        values[90:93, 60:63] = np.nan
        return site.raster(values)

    def masked(values):
        wrong, mask = values.copy(), np.full(values.shape, 255, "u1")
        wrong[90:93, 60:63], mask[90:93, 60:63] = values[90, 60] + 50, 0
        # The file's own place is wrong, and a world file has the right one.
        x, step, _, y, *_ = site.transform
        path = make.raster(wrong, (x + 20 * step, *site.transform[1:]))
        with open(path.replace(".tif", ".tfw"), "w") as file:
            file.write("\n".join(map(repr, (step, 0, 0, -step, x + step / 2, y - step / 2))))
        band = (dataset := gdal.Open(path)).GetRasterBand(1)
        band.CreateMaskBand(0)
        band.GetMaskBand().WriteArray(mask)
        dataset.FlushCache()
        return f"{path}|option:GEOREF_SOURCES=WORLDFILE,INTERNAL"

    assert site.found(name, raster=masked) == pytest.approx(site.found(name, raster=holed), abs=1e-4, nan_ok=True)


@with_dems
def test_a_band_in_feet_on_a_crs_in_metres(make, site, same, name):
    """GDAL 3.6 leaves a DEM like this when it warps one in feet."""
    warped = only(site, "dem", lambda values: make.raster(values, site.transform, "EPSG:4326+5703", unit="foot"))
    assert "DEM_UNIT" in refusal(name, **site.parameters(name, raster=warped))
    same(raster=warped, DEM_UNIT=1)


@pytest.mark.parametrize(("factor", "cause"), [(1 / 0.3048, "former is probably in feet"), (-1, "depths"), (1, "")])
def test_an_outer_dem_that_disagrees_with_the_inner_one(make, site, factor, cause):
    west, step, _, north, _, _ = site.transform
    coarse = np.pad(site.grids["dem"].reshape(16, 10, 16, 10).mean(axis=(1, 3)), 20, "reflect")
    outer = make.raster(coarse * factor, (west - 0.2, 10 * step, 0, north + 0.2, 0, -10 * step))
    warnings = site.run("terrain", DEMS=[site.raster(site.grids["dem"]), outer], RADIUS=15_000).warnings
    assert cause in warnings if cause else not warnings


def test_numpys_numbers_as_settings(site):
    plain = site.run("terraingrid", HEIGHT=5000.0, QUANTITY=1, INNER_RADIUS=100.0).grid()
    given = {"HEIGHT": np.float64(5000), "QUANTITY": np.int64(1), "INNER_RADIUS": np.float32(100)}
    assert site.run("terraingrid", **given).grid() == pytest.approx(plain)


def test_a_height_that_is_corrected_after_its_conversion_is_named(make, site):
    feet = site.points(height=site.columns["height"] / 0.3048)
    layer = QgsVectorLayer(site.run("freeair", points=feet, HEIGHT_UNIT=1, OUTPUT=make.path(".gpkg")).outputs["OUTPUT"])
    assert not run("freeair", INPUT=layer, HEIGHT_FIELD="h_ortho").warnings
    layer.dataProvider().changeAttributeValues({3: {layer.fields().indexOf("height"): 1234.0}})
    result = run("freeair", INPUT=layer, HEIGHT_FIELD="h_ortho")
    assert [row for row, flag in enumerate(result.flags) if "does not agree" in flag] == [2]


def test_a_bouguer_anomaly_given_as_a_free_air_one(site):
    result = site.run(
        "freeair", points=site.points(bouguer=site.columns["value"]), GRAVITY_FIELD="bouguer", GRAVITY_KIND=1
    )
    assert "removed twice" in result.warnings
