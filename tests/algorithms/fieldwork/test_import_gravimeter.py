"""gravity:importgravimeter on made-up files."""

import numpy as np
import pytest

from ...support.fieldwork import BOOK, CG5, CG5_POSITIONS, CG6, DIAL_TABLE, SAMPLES
from ...support.running import refusal, run


def saved(make, text, suffix=".txt"):
    path = make.path(suffix)
    with open(path, "w", encoding="utf-8") as file:
        file.write(text)
    return path


def places(result):
    return [
        None if row.geometry().isEmpty() else tuple(row.geometry().asPoint()) for row in result.table().getFeatures()
    ]


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".csv"])
def test_every_kind_gives_the_reading_without_tide_in_utc(make, kind, suffix):
    saved(make, DIAL_TABLE, ".tab")
    result = run("importgravimeter", INPUT=saved(make, SAMPLES[kind]), OUTPUT=make.path(suffix))
    expected = [4200.1001, 4190.2, 4200.12012] if kind == "book" else [4200.1, 4190.3, 4200.12]
    assert list(map(float, result.values("reading"))) == pytest.approx(expected, abs=1e-6)
    assert result.values("time_utc") == [f"2024-02-10T0{hour}:30:00Z" for hour in (5, 6, 7)]


def test_names_are_text_and_struck_out_rows_are_counted(make):
    result = run("importgravimeter", INPUT=saved(make, CG5))
    assert result.values("station") == ["100", "101.5", "100"]
    assert "struck out with # are not imported: 1, from line 16" in result.notes
    assert result.values("position") == ["header"] * 3
    assert np.isnan(result["height"]).all()
    assert "time zone" not in result.warnings


def test_an_overflowed_reading_is_flagged(make):
    result = run("importgravimeter", INPUT=saved(make, CG5.replace("4190.270", "********")))
    assert result.flags == ["", "no reading", ""]
    assert ":15" in result.warnings


def test_the_clock(make):
    wrong = saved(make, CG5.replace("-3.5", "3.5"))
    assert "line 14: the clock may be in the wrong time zone" in run("importgravimeter", INPUT=wrong).warnings
    mended = run("importgravimeter", INPUT=wrong, UTC_OFFSET=3.5)
    assert mended.values("time_utc")[0] == "2024-02-10T05:30:00Z"
    assert "time zone" not in mended.warnings
    far_east = (
        CG6.replace("51.4", "150.4").replace("\t05:", "\t11:").replace("\t06:", "\t12:").replace("\t07:", "\t13:")
    )
    assert "most readings in the night" in run("importgravimeter", INPUT=saved(make, far_east)).warnings


def test_a_dump_without_header_must_be_told_about_the_tide(make):
    path = saved(make, CG5[CG5.index(" 1.0000000") :])
    assert "TIDE_APPLIED" in refusal("importgravimeter", INPUT=path)
    assert run("importgravimeter", INPUT=path, TIDE_APPLIED=2)["reading"][0] == 4200.15


def test_positions_are_joined_by_name(make):
    layer = make.points([500_000, 0], [3_950_000, 0], "EPSG:32639", Name=[100.0, 7.0], Elevation=[1234.5, 0])
    result = run("importgravimeter", INPUT=saved(make, CG6), POSITIONS=layer)
    assert places(result)[0] == pytest.approx((51, 35.694), abs=1e-3)
    assert result["height"] == pytest.approx([1234.5, np.nan, 1234.5], nan_ok=True)
    assert "not among the positions, and get no height: 101." in result.warnings
    assert "match no reading: 7." in result.notes
    assert "No station's name" in refusal("importgravimeter", INPUT=saved(make, CG5_POSITIONS), POSITIONS=layer)


def test_one_number_on_two_lines(make):
    path = saved(make, CG6)
    assert run("importgravimeter", INPUT=path).values("station") == ["100", "101", "100"]
    assert run("importgravimeter", INPUT=path, STATION_NAMES=2).values("station") == ["1/100", "101", "2/100"]
    layer = make.points([51.4, 51.5, 51.6], [35.7] * 3, z=[1, 2, 3], station=["100", "101", "100"], line=[1, 1, 2])
    result = run("importgravimeter", INPUT=path, POSITIONS=layer)
    assert result.values("station") == ["1/100", "101", "2/100"]
    assert list(result["height"]) == [1, 2, 3]


def test_readings_without_names_are_named_by_place(make):
    text = "".join(line for line in CG5_POSITIONS.splitlines(True) if "Note" not in line)
    assert run("importgravimeter", INPUT=saved(make, text)).values("station") == ["place1", "place2", "place1"]


def test_dial_tables(make):
    book = saved(make, BOOK)
    assert "taken as mGal" in run("importgravimeter", INPUT=book).warnings
    other = saved(make, DIAL_TABLE.replace("G-77", "G-78"))
    assert "none for the meter G-77" in refusal("importgravimeter", INPUT=book, DIAL_TABLE=other)
    short = saved(make, "4000,4200,1.001\n")
    assert "Line 3" in refusal("importgravimeter", INPUT=book, DIAL_TABLE=short)


def test_a_folder_keeps_repeated_readings_once(make):
    first = saved(make, CG5)
    saved(make, CG5 + CG5[CG5.index(" 1.0000000") :].replace("02/10", "02/11"))
    saved(make, "shopping list")
    for settings in ({"INPUT": str(make.folder)}, {"INPUT": first, "WHOLE_FOLDER": True}):
        result = run("importgravimeter", **settings)
        assert len(result["reading"]) == 6
        assert "repeats readings of made0.txt: 3" in result.warnings
        assert "passed over: made2.txt" in result.notes


def test_files_of_another_kind(make):
    assert "Line 1 is 'x,y'" in refusal("importgravimeter", INPUT=saved(make, "x,y\n1,2\n"))
    assert "cannot be read" in refusal("importgravimeter", INPUT=make.path(".txt"))


def book(make, *rows, **settings):
    return run("importgravimeter", INPUT=saved(make, "\n".join([*rows, ""])), **settings)


def test_a_books_afternoon(make):
    rows = ["A 2024-02-10 11:30 4000.1", "B 2024-02-10 12:30 4001.1", "A 2024-02-10 1:30 4000.2"]
    assert "Line 3" in refusal("importgravimeter", INPUT=saved(make, "\n".join(rows)))
    marked = [row.replace(":30", f":30 {half}") for row, half in zip(rows, ("am", "PM", "p.m."))]
    assert [time[11:16] for time in book(make, *marked).values("time_utc")] == ["11:30", "12:30", "13:30"]
    assert "runs backwards at the lines 2" in book(make, rows[1], rows[0]).warnings


def test_a_books_units_and_columns(make):
    header = "station,date,time,reading,inst_h (in),lon,lat,height (ft),reading2"
    result = book(make, header, "Old mill,2024-02-10,11:30,4000.1,10,51,35,1000,4000.3", "B,,12:30,4001,10,51,35,0,1")
    assert (result["inst_h"][0], result["height"][0]) == pytest.approx((0.254, 304.8))
    assert (result.values("station")[0], result.values("time_utc")[1]) == ("Old mill", "2024-02-10T12:30:00Z")
    assert "not used: reading2" in result.warnings
    assert "own row" in refusal("importgravimeter", INPUT=saved(make, "A 2024-02-10 11:30 4000.1 4000.2 4000.1\n"))
    assert "about 105, are taken as cm" in book(make, "A 2024-02-10 11:30 4000.1 0.01 105").warnings
    assert book(make, "station,time,reading", "A,2024-02-10T11:30:00Z,4000.1  # windy")["reading"] == [4000.1]


def test_a_books_meter(make):
    rows = ["A 2024-02-10 11:30 4000.1", "# Day 2", "# BM-12", "B 2024-02-10 12:30 4001.1"]
    assert book(make, "# S-36", *rows).values("meter") == ["S-36"] * 2
    folder = make.folder / "crews"
    folder.mkdir()
    for name, level in (("one", "400"), ("two", "300")):
        (folder / f"{name}.txt").write_text("\n".join(rows).replace("400", level))
    assert set(run("importgravimeter", INPUT=str(folder)).values("meter")) == {"one.txt", "two.txt"}


def test_readings_keep_their_positions_in_a_csv(make):
    layers = [run("importgravimeter", INPUT=saved(make, CG6), OUTPUT=make.path(end)) for end in (".csv", ".gpkg")]
    base = {"BASE_STATION": "100", "BASE_GRAVITY": 979_000}
    as_text, as_points = (run("adjustsurvey", INPUT=each.outputs["OUTPUT"], **base) for each in layers)
    for field in ("gravity", "longitude", "latitude"):
        assert as_text[field] == pytest.approx(as_points[field], abs=1e-6)
