"""gravity:importtable: every form of one table gives the same stations, or a message that names the cause."""

import gzip

import numpy as np
import pytest
from osgeo import ogr

from ...support.making import project
from ...support.running import refusal, run
from ...support.shared import shared

NAMES = ["station", "longitude", "latitude", "height", "gravity"]
ROWS = [
    ["007", -105.25, -0.5125, 1234.5, 977_812.31],
    ["B2", -105.5025, -0.75, 1500.125, 977_750.0],
    ["12", -104.9875, -1.025, 980.0, 977_890.456],
]


def table(separator=",", number=str, names=NAMES, angle=None):
    rows = [
        [
            name,
            *(angle or (lambda v, _: number(v)))(x, "EW").split("\0"),
            *(angle or (lambda v, _: number(v)))(y, "NS").split("\0"),
            number(h),
            number(g),
        ]
        for name, x, y, h, g in ROWS
    ]
    return "".join(separator.join(row) + "\n" for row in [names] * bool(names) + rows)


def comma(value):
    return str(value).replace(".", ",")


def dms(form):
    def written(value, letters):
        minutes, seconds = divmod(round(abs(value) * 3600), 60)
        return form.format(
            d=minutes // 60,
            m=minutes % 60,
            s=seconds,
            dm=minutes % 60 + seconds / 60,
            h=letters[value < 0],
            sign="-" * (value < 0),
        )

    return written


def saved(make, data, suffix=".csv"):
    path = make.folder / make.path(suffix)
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return str(path)


def places(result):
    return np.array(
        [
            tuple(row.geometry().asPoint()) if row.hasGeometry() else (np.nan, np.nan)
            for row in result.table().getFeatures()
        ]
    )


def assert_clean(result, names=NAMES):
    station, *numbers = zip(*ROWS)
    assert places(result) == pytest.approx(np.transpose(numbers[:2]), abs=1e-9)
    assert result.values(names[0]) == list(station)
    assert np.array([result[name] for name in names[-2:]]) == pytest.approx(np.array(numbers[2:]), abs=1e-9)
    assert result.flags == [""] * 3


PERSIAN = str.maketrans("0123456789.", "۰۱۲۳۴۵۶۷۸۹٫")
FORMS = {
    "clean": table(),
    "semicolons and decimal commas": table(";", comma),
    "tabs and decimal commas": table("\t", comma),
    "spaces and decimal commas": table("   ", comma),
    "quoted decimal commas": table(",", lambda value: f'"{comma(value)}"'),
    "thousands": table(";", lambda value: f"{value:,}".translate(str.maketrans(",.", ".,"))),
    "quoted thousands": table(",", lambda value: f'"{value:,}"'),
    "bars": table(" | "),
    "commas and spaces": table(", "),
    "persian digits": table(",", lambda value: str(value).translate(PERSIAN)),
    "unicode minus": table().replace("-", "−"),
    "titles": "sep=,\nSurvey 12, of 2024\nx and y in degrees\n\n,,,,\n"
    + table().replace("\n", "\n\n,,,,\n")
    + "End of data\n",
    "a total": table() + "Total,-315.74,-2.2875,3714.625,2933452.766\n",
    "units": table().replace("gravity\n", "gravity\n,deg,deg,m,mGal\n"),
    "header in a remark": "# made 2024\n# " + table(" "),
    "header again": table().replace("\n12", "\n" + ",".join(NAMES) + "\n12"),
    "trailing separators": table().replace("\n", ",,\n"),
    "no header": table(" ", names=None),
    "no header but a title": "Gravity of 2024\n" + table(";", comma, None),
    "old line ends": table().replace("\n", "\r"),
    "utf-16": table("\t").replace("\n", "\r\n").encode("utf-16"),
    "byte-order mark": table().encode("utf-8-sig"),
    "gzip": gzip.compress(table().encode()),
    "dms": table(angle=dms("{d}°{m}'{s}\"{h}")),
    "dms in latin-1": table(";", angle=dms("{d}° {m}' {s},0'' {h}")).encode("latin-1"),
    "dms between spaces": table(" ", angle=dms("{d}° {m}′ {s}″ {h}")),
    "dms with spaces": table(angle=dms("{sign}{d} {m} {s}")),
    "dms with spaces and tabs": table("\t", angle=dms("{sign}{d} {m} {s}")),
    "dms with colons": table(" ", names=None, angle=dms("{sign}{d}:{m:02}:{s:02}")),
    "dms with letters": table(angle=dms("{sign}{d}d{m}m{s}s")),
    "decimal minutes": table(angle=dms("{h}{d} {dm}")),
    "dms in columns": table(
        names=["station", "lon_deg", "lon_min", "lon_sec", "ew", "lat_deg", "lat_min", "lat_sec", "ns", *NAMES[3:]],
        angle=dms("{d}\0{m}\0{s}\0{h}"),
    ),
    "dms under merged cells": table(
        names=["station", "Longitude", "", "", "", "Latitude", "", "", "", *NAMES[3:]], angle=dms("{d}\0{m}\0{s}\0{h}")
    ).replace("gravity\n", "gravity\n,deg,min,sec,,deg,min,sec,,m,mGal\n"),
    "dms in German": table(
        names=["station", "Länge", "Min", "Sek", "Breite", "Min", "Sek", *NAMES[3:]], angle=dms("{sign}{d}\0{m}\0{s}")
    ),
    "dms by their marks": table(
        names=["station", "Lon °", "Lon '", "Lon ″", "lat_dd", "lat_mm", "lat_ss", *NAMES[3:]],
        angle=dms("{sign}{d}\0{m}\0{s}"),
    ),
    "hemispheres as words before": table(
        names=["station", "h1", "lon", "h2", "lat", *NAMES[3:]],
        angle=lambda value, letters: f"{'West' if 'W' in letters else 'South'}\0{-value}",
    ),
    "signs explained": table(names=["station", "Lon (E/W)", "Latitude (+N -S)", *NAMES[3:]]),
    "west in the name": table(names=["station", "LonW", "Latitude (south positive)", *NAMES[3:]]).replace("-", ""),
    "west in the units": table().replace("-", "").replace("gravity\n", "gravity\n,deg W,deg S,m,mGal\n"),
    "geosoft": "/ " + table(" ") + "Total of 3 stations\n",
    "header with trailing commas": table().replace("gravity\n", "gravity,,,\n"),
    "positive to the west": table(names=["station", "Lon (°W)", "Lat (°S)", *NAMES[3:]]).replace("-", ""),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_equals_the_clean_file(make, form):
    result = run("importtable", INPUT=saved(make, FORMS[form]))
    assert_clean(result)
    assert "X is '" in result.notes


@pytest.mark.parametrize("driver", ["XLSX", "ODS"])
def test_a_spreadsheet_with_a_title_and_two_sheets(make, driver):
    path = make.path(f".{driver.lower()}")
    book = ogr.GetDriverByName(driver).CreateDataSource(path)
    for title, rows in (("notes", [["none"]]), ("data", [["Survey"], NAMES, *ROWS])):
        sheet = book.CreateLayer(title)
        for index in range(5):
            sheet.CreateField(ogr.FieldDefn(f"Field{index + 1}"))
        for row in rows:
            feature = ogr.Feature(sheet.GetLayerDefn())
            for index, cell in enumerate(row):
                feature.SetField(index, str(cell))
            sheet.CreateFeature(feature)
    del feature, sheet, book
    result = run("importtable", INPUT=path)
    assert_clean(result)
    assert_clean(run("importtable", INPUT=path, DECIMAL_MARK=2))
    assert "only the longest is read: 'data'" in result.warnings
    assert "no rows with two numbers" in refusal("importtable", INPUT=path, SHEET="notes")


def test_names_in_the_persian_code_page(make):
    names = ["ايستگاه", "طول", "عرض", "ارتفاع", "gravity"]
    result = run("importtable", INPUT=saved(make, table(names=names).encode("cp1256")))
    assert_clean(result, names)
    assert "windows-1256" in result.warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 35.1 51.2 1200 30.5\n2 35.2 51.3 1300 31.5\n", "ambiguous which of the columns 2 and 3"),
        ('lon,lat,h\n51,35,"1,234"\n', "'1,234', which is ambiguous"),
        ("lon;lat;h\n51,5;35,5;1.200\n", "'1.200', which is ambiguous"),
        ("lon,lat,h\n51,5,35,5,1200\n", "Line 2 of"),
        ("lon lat h g\n51.5 35.5 1200 9\n51.5 35.5 9\n", "Line 3 of"),
        ('n,lon,lat\n"a,51.5,35.5\nb,51.5,35.5\n', "quotation mark"),
        ("lon,lat\n35.5,-105.5\n", "swapped"),
        ("lon,lat\n35.5N,51.5E\n", "X is the longitude"),
        ("x,y\n500000,3950000\n", "are not degrees"),
        ("35 41.3 51 24.1 88.5\n35 42.3 51 25.1 78.5\n", "X_COLUMN"),
        ("lon,lat\n", "no rows"),
        ("a 1 35.5 -105.2 9.5\nb 35.5 -105.2 9.5\nc 35.5 -105.2 9.5\n", "Line 1 of"),
        ("n,lon,lat\na,51.5,35.5\nn,lat,lon\nb,35.5,51.5\n", "starts another table"),
        ("lat,part,lon,part\n35,36.5,51,20.5\n", "ambiguous whether 'part'"),
        ("lat,lon,ew\n35.5,51.5,O\n", "Ost is east"),
        ("lat;lon;h;g\n35.6123;51.3456;1.203;979.412,31\n", "'1.203', which is ambiguous"),
        ("lat lon odd words\n35.5 51.5 3\n", "The header in line 1"),
        ("", "no rows"),
        ("\x01\0\0\0\x02\0ab", "neither text nor"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(make, text, cause):
    assert cause in refusal("importtable", INPUT=saved(make, text))


def test_settings_decide(make):
    path = saved(make, '1,35.1,51.2,"1,234"\n')
    result = run("importtable", INPUT=path, X_COLUMN="3", Y_COLUMN="2", DECIMAL_MARK=2, COLUMN_NAMES="n, b, l, h")
    assert (places(result).tolist(), result["h"]) == ([[51.2, 35.1]], [1.234])
    assert run("importtable", INPUT=path, X_COLUMN="3", Y_COLUMN="2")["value"] == [1234]
    assert "from 1 to 4" in refusal("importtable", INPUT=path, X_COLUMN="east", Y_COLUMN="2")


def test_projected_coordinates(make):
    for text in ("Northing;Easting;h\n3950000;500000;7\n", "1 3950000 500000 1200 979500.5\n"):
        result = run("importtable", INPUT=saved(make, text), CRS="EPSG:32639")
        assert (places(result).tolist(), result.table().crs().authid()) == ([[500_000, 3_950_000]], "EPSG:32639")
    assert "swapped" in refusal("importtable", INPUT=saved(make, "x,y\n3950000,500000\n"), CRS="EPSG:32639")
    assert "look like degrees" in refusal("importtable", INPUT=saved(make, table()), CRS="EPSG:32639")
    assert "does not know" in refusal("importtable", INPUT=saved(make, table()), CRS="EPSG:1")


def test_bad_rows_stay_and_their_text_is_kept(make):
    result = run(
        "importtable", INPUT=saved(make, table() + "x,east,1,2,3\ny,10,-9999,2,3\nz,10,1,12o,NULL\n#w,1,2,3,4\n")
    )
    assert result.flags[3:] == [
        "no position: longitude is 'east'; latitude is '1'",
        "no position: longitude is '10'; latitude is '-9999'",
        "height is '12o'",
    ]
    assert np.isnan(places(result)[3:5]).all()
    assert np.isnan([result["height"][5], result["gravity"][5]]).all()
    assert "5, 6, 7" in result.warnings
    assert "totals: 8" in result.warnings


def test_degrees_that_are_packed_minutes_and_seconds(make):
    rows = np.random.default_rng(0).integers(0, 60, (60, 4))
    text = "lon,lat\n" + "".join("51.{:02}{:02},35.{:02}{:02}\n".format(*row) for row in rows)
    assert "DD.MMSS" in run("importtable", INPUT=saved(make, text)).warnings


@pytest.mark.parametrize(
    ("raw", "field", "named"),
    [("south-africa/gravity.ast", "gravity", "gravity"), ("new-mexico/gravsoft-points.dat", "value", "free_air")],
)
def test_published_files_equal_their_clean_copies(provider, raw, field, named):
    ours, clean = (
        run("importtable", INPUT=shared(f"data/{name}")) for name in (raw, f"{raw.split('/')[0]}/stations.csv")
    )
    assert (places(ours) == places(clean)).all()
    assert (ours["height"] == clean["height"]).all()
    assert (ours[field] == clean[named]).all()
    assert not clean.warnings


def test_a_table_with_both_kinds_of_coordinates(provider):
    path = shared("data/clear-lake/stations.csv")
    degrees = run("importtable", INPUT=path)
    metres = run("importtable", INPUT=path, CRS="EPSG:32610", X_COLUMN="xWGS84_UTM10N", Y_COLUMN="ywgs84_utm10n")
    assert pytest.approx(places(degrees), abs=1e-6) == project(*places(metres).T, "EPSG:32610", "EPSG:4326").T


def test_any_damage_gives_stations_or_a_message(make):
    from qgis.core import QgsProcessingException

    random, outcomes = np.random.default_rng(0), set()
    for form in [*FORMS.values()] * 8:
        data = bytearray(form if isinstance(form, bytes) else form.encode())
        for at in random.integers(0, len(data), 3):
            data[at : at + random.integers(0, 9)] = bytes(
                random.choice(list(b'0159,;. "\n-#e\xb0'), random.integers(0, 4)).tolist()
            )
        try:
            outcomes.add(len(run("importtable", INPUT=saved(make, bytes(data))).flags) > 0)
        except QgsProcessingException as error:
            assert "Traceback" not in str(error), data
    assert outcomes == {True}


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        ("LatDeg,LonDeg,LatMin,LonMin\n35,51,30,15\n", {}, [(51.25, 35.5)]),
        ("A 35 30.0 51 15.0 1200.5 7.5\n", {"X_COLUMN": "4", "Y_COLUMN": "2"}, [(51.25, 35.5)]),
        ("lat_deg,lat_min,lon_deg,lon_min\n35,30,51,15\n,30,,15\n", {}, [(51.25, 35.5), (np.nan,) * 2]),
        ("lat,lon\n35.5S,51.25W\n35.5,51.25\n", {}, [(-51.25, -35.5), (np.nan,) * 2]),
        ("lat,lon\n35.5,51.25\n35.6,51.3\n0,0\n", {}, [(51.25, 35.5), (51.3, 35.6), (np.nan,) * 2]),
        ("A 10:07 35.5 -105.25 1200\n", {}, [(-105.25, 35.5)]),
        ("STATION NO LAT LON OBS GRAV\nA 35.5 51.25 979000\n", {}, [(51.25, 35.5)]),
        ("#,lat,lon,value\n1,35,51,7\n", {}, [(51, 35)]),
        (
            "a,35.5,-105.25\nb,35.5,-105.5,wet\nc,35.5,-105.75,dry\n",
            {},
            [(-105.25, 35.5), (-105.5, 35.5), (-105.75, 35.5)],
        ),
    ],
)
def test_positions_that_are_easily_misread(make, text, settings, expected):
    assert places(run("importtable", INPUT=saved(make, text), **settings)) == pytest.approx(
        np.array(expected), nan_ok=True
    )


def test_two_zones_and_a_height_in_feet(make):
    assert "zones 39, 40" in refusal(
        "importtable", INPUT=saved(make, "x,y,zone\n500000,3950000,39N\n500000,3950000,40N\n"), CRS="EPSG:32639"
    )
    stations = run("importtable", INPUT=saved(make, "lon,lat,elev (ft),gravity\n51.5,35.5,300,979700\n")).table()
    assert "says feet" in run("freeair", INPUT=stations, HEIGHT_FIELD="elev (ft)").warnings
