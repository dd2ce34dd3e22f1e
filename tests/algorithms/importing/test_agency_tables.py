"""gravity:importtable on the files of agencies and contractors."""

# ruff: noqa: E501 (the samples keep their long lines)

import zipfile

import numpy as np
import pytest

from ...support.running import refusal, run

DFN = """DEFN   ST=RECD,RT=COMM;RT:A4;COMMENTS:A76
DEFN 1 ST=RECD,RT=;SITE:A8;GDA94LAT:F9.5;GDA94LONG:F9.5
DEFN 2 ST=RECD,RT=;OBS_GRAV:F10.2:NULL=-999999.99:UNIT=micrometres_per_second_squared
DEFN 3 ST=RECD,RT=;TC:2F5.1:NULL=-99.9,UNIT=um/s^2,NAME=Terrain corrections
DEFN 4 ST=RECD,RT=;AHD:F7.2:UNIT=m;END DEFN
"""
DAT = "COMM a remark\nOld mill-32.20000146.100009794300.00  1.5-99.9 210.50\nB       -32.30000146.20000-999999.99  2.5  3.0 241.50\n"


def saved(make, text, name="table.txt"):
    (make.folder / name).write_text(text)
    return str(make.folder / name)


@pytest.mark.parametrize("given", ["s.dat", "s.dfn", "s.zip"])
def test_aseg_gdf2(make, given):
    with zipfile.ZipFile(make.folder / "s.zip", "w") as archive:
        for name, text in (("s.dat", DAT), ("s.dfn", DFN)):
            archive.write(saved(make, text, name), name)
    result = run("importtable", INPUT=str(make.folder / given))
    assert result.values("SITE") == ["Old mill", "B"]
    found = [result[name] for name in ("GDA94LAT", "OBS_GRAV", "TC_2", "AHD")]
    assert np.ravel(found) == pytest.approx([-32.2, -32.3, 979_430, np.nan, np.nan, 0.3, 210.5, 241.5], nan_ok=True)
    assert not result.warnings


def test_aseg_gdf2_that_does_not_keep_its_widths_or_is_cut(make):
    saved(make, DFN, "s.dfn")
    assert run("importtable", INPUT=saved(make, "A -32.2 146.1 9794300 1 2 210\n", "s.dat"))["OBS_GRAV"] == [979_430]
    for cut in (3, 9, 20):
        assert "Line 3 of 's.dat' does not fit" in refusal("importtable", INPUT=saved(make, DAT[:-cut], "s.dat"))


def test_geosoft_xyz_keeps_its_lines(make):
    text = "/ XYZ EXPORT\n/ Longitude Latitude Gravity\n/===== ==== ====\n//Flight 1\nLine 10\n10.1 45.2 5.5\n10.2 45.2 *\nTie  10\n10.1 45.3 6.5\nTie 90.1\n10.2 45.4 7.5\n"
    result = run("importtable", INPUT=saved(make, text, "a.xyz"))
    assert result.values("line") == ["10", "10", "T10", "90.1"]
    assert not result.warnings


def test_aligned_columns_with_spaces_and_gaps(make):
    text = """ Name          Lon     Lat  H (m) Bouguer gravity anomaly (mGal)
 Old bridge  10.10   45.20    210     -20.5
 BM 12       10.12   45.21             -9.5
 Pass        10.14   45.22   1272     -18.5
"""
    result = run("importtable", INPUT=saved(make, text))
    assert result.values("Name") == ["Old bridge", "BM 12", "Pass"]
    assert result["H (m)"] == pytest.approx([210, np.nan, 1272], nan_ok=True)
    assert result["Bouguer gravity anomaly (mGal)"] == pytest.approx([-20.5, -9.5, -18.5])


def test_decimal_degrees_are_preferred_and_lists_stay_text(make):
    text = 'id,LAT (DDMM.mm),LONG (DDMM.mm),LATD,LATM,LOND,LONM,LAT,LONG,loops\na,451286,100720,45,12,10,7,45.2143,10.12,"1,2"\nb,451371,100840,45,13,10,8,45.2286,10.14,3\n'
    result = run("importtable", INPUT=saved(make, text))
    assert "X is 'LONG' and Y is 'LAT'" in result.notes
    assert result.values("loops") == ["1,2", "3"]


def test_a_table_of_several_chunks(make):
    rows = "".join(f"s{n},{10 + n / 1e5:.5f},45.5,{'x' if n == 30_001 else n / 4}\n" for n in range(41_000))
    result = run("importtable", INPUT=saved(make, f"station,lon,lat,height\n{rows}"), OUTPUT=make.path(".gpkg"))
    assert np.nansum(result["height"]) == (sum(range(41_000)) - 30_001) / 4
    assert "30003" in result.warnings
