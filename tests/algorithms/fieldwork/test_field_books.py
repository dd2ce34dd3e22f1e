"""Field books and dumps as crews keep them."""

# ruff: noqa: E501 (the samples keep their long lines)

import numpy as np
import pytest
from osgeo import ogr

from ...support.fieldwork import CG5
from ...support.running import refusal, run

TIMES = ["2024-05-26T07:00:00Z", "2024-05-26T07:40:00Z", "2024-05-26T14:20:00Z"]
STATIONS, VALUES = ["A", "B", "A"], [3010.1, 3002.25, 3010.12]


def saved(make, text, name=None):
    path = make.folder / (name or make.path(".csv"))
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return str(path)


def book(header, row, times=("07:00", "07:40", "14:20")):
    return (
        header
        + "\n"
        + "".join(
            row.format(s=s, t=t, v=v, c=str(v).replace(".", ",")) + "\n" for s, t, v in zip(STATIONS, times, VALUES)
        )
    )


def workbook(make, **sheets):
    path = make.path(".xlsx")
    file = ogr.GetDriverByName("XLSX").CreateDataSource(path)
    for name, text in sheets.items():
        header, *rows = (line.split(",") for line in text.splitlines())
        sheet = file.CreateLayer(name)
        for title in header:
            sheet.CreateField(ogr.FieldDefn(title))
        for cells in rows:
            feature = ogr.Feature(sheet.GetLayerDefn())
            for index, cell in enumerate(cells):
                feature.SetField(index, cell)
            sheet.CreateFeature(feature)
    return path


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (book("time,station,reading", "2024-05-26T{t}:00,{s},{v}"), {}),
        (book("Hill survey 2024\n\nStation;Date;Time;Reading\n;;;mGal", "{s};26/05/2024;{t};{c}"), {}),
        (book("Stat_ID,Date,Grav,TC_Grav", "{s},05/26/2024 {t},{v},1.5", ("7:00 AM", "7:40 AM", "2:20 PM")), {}),
        (
            book("site_id,day,month,year,hour,minute,meter_reading", "{s},26,5,2024,{t},{v}", ("7,0", "7,40", "14,20")),
            {},
        ),
        (book("station,date,time,reading", "{s},45438,{t},{v}", (7 / 24, 23 / 72, 43 / 72)), {}),
        (book("station,datetime,reading", "{s},{t},{v}", 45438 + np.array([21, 23, 43]) / 72), {}),
        (book("station,date,time,reading", "{s},26-May-24,{t},{v}", ("0700", "740", "1420")), {}),
        (book("station datetime reading", "{s} 2024-05-26 {t} {v}"), {}),
        (book("station,time,reading", "{s},2024-05-26T{t}+02:00,{v}", ("09:00", "09:40", "16:20")), {}),
        (book("station,time,reading", "{s},{t},{v}"), {"DATE": "2024-05-26"}),
        (book("station,date,time,reading", "{s},26/05/24,{t},{v}"), {"DATE_ORDER": 1}),
        (
            book("Ort,Wann,Wert", "{s},2024-05-26 {t},{v}"),
            {"STATION_COLUMN": "ort", "TIME_COLUMN": "2", "READING_COLUMN": "Wert"},
        ),
    ],
)
def test_every_form_gives_the_same_readings(make, text, settings):
    forms = [saved(make, text), *([workbook(make, readings=text)] if "," in text.split("\n")[0] else [])]
    for path in forms:
        result = run("importgravimeter", INPUT=path, **settings)
        assert (result.values("station"), result.values("time_utc")) == (STATIONS, TIMES)
        assert result["reading"] == pytest.approx(VALUES)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (book("station,time,reading", "{s},{t},{v}"), "no date column.*DATE"),
        (book("station,date,time,Wert", "{s},2024-05-26,{t},{v}"), "no reading column.*Wert.*READING_COLUMN"),
        (book("Ort,date,time,reading", "{s},2024-05-26,{t},{v}"), "no station column"),
        (book("station,date,reading", "{s},2024-05-26,{v}"), "no time column"),
        (book("station,date,time,reading", "{s},05/06/2024,{t},{v}"), "Line 2 .*ambiguous.*DATE_ORDER"),
        (book("station,date,time,reading", "{s},{t},07:00,{v}", ("26/05/2024", "05/27/2024", "")), "Line 3 .*order"),
        (book("station,date,time,reading", "{s},2024-05-26,7.40,{v}"), "ambiguous between minutes"),
    ],
)
def test_what_is_missing_or_ambiguous_is_named(make, text, cause):
    with pytest.raises(Exception, match=cause):
        run("importgravimeter", INPUT=saved(make, text))


def test_a_workbook_with_loops_switches_positions_and_a_calibration_table(make):
    visits = [("Base", 0, 1), ("P", 10, 1), ("BASE", 0, 1), ("Base", 3, 2), ("Q", 23, 2), ("Q", 99, 2), ("base", 3, 2)]
    rows = [
        f"{name},2024-05-26,{7 + n}:00,{3000 + value},{3000 + value},G7,{loop},{int(value < 99)},{1500 + 30 * (name == 'P')}"
        for n, (name, value, loop) in enumerate(visits)
    ]
    path = workbook(
        make,
        Notes="Crew,Weather\nA,fine",
        Places="site_id,latitude,longitude\nBase,45.0,10.0\nP,45.1,10.0\nQ,45.2,10.0",
        Survey="\n".join(["Station,Date,Time,Reading 1,Reading 2,meter_id,loop,active,Elevation", *rows]),
    )
    table = saved(make, "# meter_id,G7\ncounter,mgal,factor\n2900,3000.00,1.04\n3000,3104.00,1.05\n3100,3209.00,\n")
    readings = run("importgravimeter", INPUT=path, DIAL_TABLE=table)
    assert not readings.warnings
    assert readings.values("loop") == ["1"] * 6 + ["2"] * 8
    assert (set(readings.values("meter")), readings.flags.count("switched off")) == ({"G7"}, 2)
    assert np.isnan(readings["inst_h"]).all()
    result = run("adjustsurvey", INPUT=readings.outputs["OUTPUT"], BASE_STATION="base", BASE_GRAVITY=980_000, TIDE=2)
    assert result.values("station") == ["Base", "P", "Q"]
    assert result["gravity"] - 980_000 == pytest.approx([0, 10.5, 21])
    assert result["latitude"] == pytest.approx([45, 45.1, 45.2])


def rows_of_cg5(stations, level, minute=0, hours=range(7, 12)):
    return "".join(
        f" 1.0 {name}.0 0.0 {level + name:.3f} 0.030 0.5 -1.0 -2.30 0.010 90 0 {hour:02}:{minute:02}:00 45388.3 0.0 2024/05/06\n"
        for name, hour in zip(stations, hours)
    )


@pytest.mark.parametrize(
    ("other", "meters"),
    [
        (rows_of_cg5([20, 21, 20], 5500, 7), ["a.txt", "b.txt"]),
        (rows_of_cg5([10, 21, 10], 4030, 0, range(13, 16)), ["a.txt", "b.txt"]),
        (rows_of_cg5([10, 21, 10], 4000, 0, range(13, 16)), ["CG-5"]),
    ],
)
def test_files_without_headers_are_one_meter_only_if_they_can_be(make, other, meters):
    saved(make, rows_of_cg5([10, 11, 10], 4000), "dumps/a.txt")
    saved(make, other, "dumps/b.txt")
    settings = {"INPUT": str(make.folder / "dumps"), "TIDE_APPLIED": 1}
    assert sorted(set(run("importgravimeter", **settings).values("meter"))) == meters
    if meters == ["CG-5"]:
        assert set(run("importgravimeter", **settings, METER="40123").values("meter")) == {"40123"}


def test_a_dump_beside_its_corrected_copy(make):
    saved(make, CG5, "dumps/raw.txt")
    saved(make, CG5.replace("101.5000000", "109.0000000"), "dumps/edited.txt")
    message = refusal("importgravimeter", INPUT=str(make.folder / "dumps"))
    assert all(part in message for part in ("40123", "station 109", "station 101.5", "at the same time", "raw.txt"))


def test_an_old_dump_without_dates_runs_past_midnight(make):
    rows = rows_of_cg5([1, 2, 1], 4000, 0, (22, 23, 1)).replace(" 2024/05/06", "")
    result = run("importgravimeter", INPUT=saved(make, f"/\tCG-5 SURVEY\n/\tDate:\t2024/ 5/ 6\n{rows}"))
    assert [each[:13] for each in result.values("time_utc")] == ["2024-05-06T22", "2024-05-06T23", "2024-05-07T01"]
    assert "too old a dump" in result.warnings


def test_one_warning_for_all_files(make):
    for day in (24, 25, 26):
        saved(
            make,
            book("station,date,time,reading,lon,lat,height", f"{{s}},2024-05-{day},{{t}},{{v}},10.1,45.1,300"),
            f"books/{day}.csv",
        )
    warnings = run("importgravimeter", INPUT=str(make.folder / "books")).warnings
    assert warnings.count("no calibration table") == 1
    assert "The same holds for 25.csv, 26.csv" in warnings
    assert "GPS" not in warnings


@pytest.mark.parametrize(
    "text",
    [
        "station,date,time,reading,loop\nMax,2024-05-26,23:10,3000.1,1\n,,23:12,3000.11,\nB,,00:20,3001,\ndo.,,00:22,3001,",
        "Date: 2024-05-26\nstation,time,reading,loop\nMax,23:10,3000.1,1\nMax,23:12,3000.11,1\nDate: 2024-05-27\nB,00:20,3001,1\nB,00:22,3001,1",
        "station,date,Time (UTC-3),Reading (µGal),loop\nMax,2024-05-26,20:10,3000100,1\nMax,,20:12,3000110,1\nB,,21:20,3001000,1\nB,,21:22,3001000,1",
        "station,date,Time (GMT+12),reading,loop\n#A,2024-05-27,9:00,3000.5,1\nMax,,11:10,3000.1,1\nMax,,11:12,3000.11,1\nB,,12:20,3001,1\nB,,12:22,3001,1",
    ],
)
def test_what_is_written_once_holds_below(make, text):
    result = run("importgravimeter", INPUT=saved(make, text + "\n"))
    assert (result.values("station"), set(result.values("loop"))) == (["Max", "Max", "B", "B"], {"1"})
    assert [each[8:16] for each in result.values("time_utc")] == ["26T23:10", "26T23:12", "27T00:20", "27T00:22"]
    assert result["reading"] == pytest.approx([3000.1, 3000.11, 3001, 3001])


def test_each_worksheet_may_be_another_meters(make):
    text = book("station,date,time,reading", "{s},2024-05-26,{t},{v}")
    result = run(
        "importgravimeter", INPUT=workbook(make, North=text, South=text.replace(",30", ",37"), **{"G-7": text})
    )
    assert [each.split(", ")[-1] for each in result.values("meter")[::3]] == ["North", "South", "G-7"]
    assert result.values("source")[3].endswith("South:2")
